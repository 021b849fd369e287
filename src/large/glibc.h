/* The way into glibc's own allocator. */
#ifndef PYARENA_LARGE_GLIBC_H
#define PYARENA_LARGE_GLIBC_H

#include <malloc.h>

#include "os/memory.h"

/* libc's own functions, whatever else defines their names. */
struct pa_glibc {
    void *(*malloc)(size_t);
    void *(*calloc)(size_t, size_t);
    void *(*realloc)(void *, size_t);
    void *(*memalign)(size_t, size_t);
    void (*free)(void *);
    size_t (*usable_size)(void *);
    int (*trim)(size_t);
    int (*mallopt)(int, int);
    void *(*sbrk)(intptr_t);
};

/* The word before a block is its chunk's size, with these flags. That is no promise of glibc's, so
 * it is relied on only if start-up found it true, and never for a mapped chunk's size. */
enum { PA_CHUNK_PREVIOUS_IN_USE = 1, PA_CHUNK_MAPPED = 2, PA_CHUNK_OTHER_ARENA = 4 };

extern PA_HIDDEN struct pa_glibc pa_glibc;
extern PA_HIDDEN bool pa_chunks_are_known;

/* Fills in pa_glibc. Safe at any time, from any thread. Whoever links the core defines it. */
void pa_glibc_bind(void);

/* Start-up only. Also runs glibc's own lazy set-up, which is not safe once there are threads. */
void pa_glibc_probe(void);

PA_INLINE size_t pa_chunk_header(const void *block)
{
    return ((const size_t *)block)[-1];
}

/* For a mapped chunk this is wrong, and not a multiple of the word size. */
PA_INLINE size_t pa_chunk_usable_size(const void *block)
{
    return (pa_chunk_header(block) & ~(size_t)(PA_CHUNK_PREVIOUS_IN_USE | PA_CHUNK_OTHER_ARENA)) -
           sizeof(size_t);
}

PA_INLINE bool pa_chunk_is_mapped(const void *block)
{
    return pa_chunks_are_known && (pa_chunk_header(block) & PA_CHUNK_MAPPED) != 0;
}

PA_INLINE bool pa_chunk_is_in_thread_heap(const void *block)
{
    return pa_chunks_are_known && (pa_chunk_header(block) & PA_CHUNK_OTHER_ARENA) != 0;
}

/* Where the chunk after a live, unmapped one ends. Only a hint: another thread may be using it. */
PA_INLINE uintptr_t pa_chunk_end_of_next(const void *block, size_t usable)
{
    const char *next = (const char *)block + usable + sizeof(size_t);

    return (uintptr_t)next + pa_chunk_usable_size(next) - sizeof(size_t);
}

/* A guess, for a chunk that is not mapped: what follows is short, and ends with the page. */
PA_INLINE bool pa_chunk_ends_thread_heap(const void *block, size_t usable)
{
    if (!pa_chunk_is_in_thread_heap(block))
        return false;

    const uintptr_t end = pa_chunk_end_of_next(block, usable);

    return end - (uintptr_t)block - usable < 2 * pa_page_size && (end & (pa_page_size - 1)) == 0;
}

PA_INLINE size_t pa_glibc_usable_size(void *block)
{
    if (PA_LIKELY(pa_chunks_are_known && !pa_chunk_is_mapped(block)))
        return pa_chunk_usable_size(block);
    return pa_glibc.usable_size(block);
}

#endif
