/* The functions of libc that this library hides, beyond those that the core calls. */
#ifndef PYARENA_PRELOAD_LIBC_H
#define PYARENA_PRELOAD_LIBC_H

#include <sys/types.h>

#include "large/glibc.h"

#if !__GLIBC_PREREQ(2, 33)
struct mallinfo2 {
    size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};
struct mallinfo2 mallinfo2(void);
#endif

/* Filled in by pa_glibc_bind. */
struct pa_libc {
    void *(*aligned_alloc)(size_t, size_t);
    struct mallinfo (*mallinfo)(void);
    struct mallinfo2 (*mallinfo2)(void); /* NULL before glibc 2.33. */
    void (*malloc_stats)(void);
    int (*fcloseall)(void);
    void (*free_own_memory)(void);
    /* These six are the next preload's, if it wraps them. */
    void (*_exit)(int);
    int (*prctl)(int, ...);
    void *(*mmap)(void *, size_t, int, int, int, off_t);
    void *(*mmap64)(void *, size_t, int, int, int, off_t);
    int (*munmap)(void *, size_t);
    void *(*mremap)(void *, size_t, size_t, int, ...);
    bool has_sanitizer; /* It owns the heap and the layout of addresses, so pyarena stays off. */
};

extern PA_HIDDEN struct pa_libc pa_libc;

#endif
