/* Built by the tests. Builds that differ in NAME and FRAME have the same code at each address. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef NAME
#define NAME in_plugin
#define FRAME 256
#endif

static char seen[128];

__attribute__((constructor)) static void note_arguments(int argc, char **argv, char **environment)
{
    for (; argc > 1 && environment != NULL && *environment != NULL; environment++) {
        if (strncmp(*environment, "SITES_WORD=", 11) == 0)
            snprintf(seen, sizeof seen, "%d %s %s", argc, argv[1], *environment + 11);
    }
}

const char *arguments_seen(void)
{
    return seen;
}

__attribute__((noinline)) static void NAME(size_t size)
{
    void *volatile frame[FRAME];

    frame[0] = malloc(size);
    (void)frame[0];
}

void enter(size_t size)
{
    NAME(size);
    __asm__ volatile("");
}
