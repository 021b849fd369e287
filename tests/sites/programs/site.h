#ifndef TESTS_SITES_SITE_H
#define TESTS_SITES_SITE_H

#include <stdlib.h>

/* A function that allocates. The store keeps it from being a tail call, or merged with its like. */
#define SITE(name)                                           \
    __attribute__((noinline)) static void *name(size_t size) \
    {                                                        \
        const char **block = (const char **)malloc(size);    \
                                                             \
        if (block == NULL)                                   \
            abort();                                         \
        *(const char *volatile *)block = #name;              \
        return (void *)block;                                \
    }

/* After a call: keeps this function's frame on the stack during it. */
#define KEEP_FRAME() __asm__ volatile("")

#endif
