/* A copy of a library that the program cannot see or share. Start-up only. */
#ifndef PYARENA_SAMPLER_PRIVATE_LIBRARY_H
#define PYARENA_SAMPLER_PRIVATE_LIBRARY_H

#include "os/compiler.h"

/* A function that ignores its arguments, to be called in place of an imported one. */
struct pa_stand_in {
    const char *name;
    int (*function)(void);
};

/* Loads it into a link-map namespace of its own, with its own libc. So its symbols displace
 * nobody's and it calls none of the program's; and the program's libc is not initialised ahead of
 * its time, which a plain dlopen would do, with no arguments or environment. Returns a handle, or
 * NULL. */
void *pa_private_library_open(const char *name);

/* Points the library's calls of those functions at the stand-ins. */
bool pa_private_library_redirect(void *library, const struct pa_stand_in *stand_ins, size_t count);

#endif
