/* The functions of libc that this library hides, beyond those that the core calls. */
#ifndef PYARENA_PRELOAD_LIBC_H
#define PYARENA_PRELOAD_LIBC_H

#include "large/glibc.h"

/* Filled in by pa_glibc_bind. */
struct pa_libc {
    void *(*aligned_alloc)(size_t, size_t);
    struct mallinfo2 (*mallinfo2)(void);
    void (*malloc_stats)(void);
    int (*prctl)(int, ...);
};

extern PA_HIDDEN struct pa_libc pa_libc;

#endif
