/* A chain of calls to unwind. stacks.sh samples so densely that each block of PROBE bytes is one.
 */
#ifndef TESTS_SITES_FRAMES_H
#define TESTS_SITES_FRAMES_H

#include "site.h"

enum { PROBE = 64 * 1024 };

SITE(leaf)

static volatile size_t no_bytes;

/* The two kinds of frame that are not a fixed distance from the stack pointer. */
__attribute__((noinline)) static void variable_frame(void)
{
    char *volatile scratch = __builtin_alloca(100 + no_bytes);

    leaf(PROBE);
    *scratch = 0;
}

__attribute__((noinline)) static void realigned_frame(void)
{
    _Alignas(128) volatile char aligned[128];
    char *volatile scratch = __builtin_alloca(100 + no_bytes);

    variable_frame();
    aligned[0] = 0;
    *scratch = aligned[0];
}

__attribute__((noinline)) static void big_frame(void)
{
    volatile char pages[20000];

    pages[0] = 0;
    realigned_frame();
    pages[1] = pages[0];
}

#endif
