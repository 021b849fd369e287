/* The way into glibc's own allocator, and what is known of its chunks. */
#ifndef PYARENA_LARGE_GLIBC_H
#define PYARENA_LARGE_GLIBC_H

#include <malloc.h>

#include "os/memory.h"
#include "util/seal.h"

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
};

/* The word before a block is its chunk's size, with these flags. That is no promise of glibc's, so
 * it is relied on only if start-up found it true, and never for a mapped chunk's size. */
enum { PA_CHUNK_PREVIOUS_IN_USE = 1, PA_CHUNK_MAPPED = 2, PA_CHUNK_OTHER_ARENA = 4 };

/* glibc overwrites the seal of a block that goes back to it. So that a second free never enters a
 * cache, the block then holds its mark in this word, which glibc leaves alone. */
enum { PA_RETURNED_WORD = 5, PA_RETURNED_MIN = (PA_RETURNED_WORD + 1) * sizeof(pa_word) };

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

PA_INLINE bool pa_chunk_has_flag(const void *block, size_t flag)
{
    return pa_chunks_are_known && (pa_chunk_header(block) & flag) != 0;
}

/* The block of the chunk that follows an unmapped one. Another thread may be changing it. */
PA_INLINE const void *pa_chunk_next(const void *block, size_t usable)
{
    return (const char *)block + usable + sizeof(size_t);
}

/* As far as glibc's arena knows: that includes the chunks in glibc's own thread caches. */
PA_INLINE bool pa_chunk_is_in_use(const void *block, size_t usable)
{
    return (pa_chunk_header(pa_chunk_next(block, usable)) & PA_CHUNK_PREVIOUS_IN_USE) != 0;
}

PA_INLINE size_t pa_glibc_usable_size(void *block)
{
    if (PA_LIKELY(pa_chunks_are_known && !pa_chunk_has_flag(block, PA_CHUNK_MAPPED)))
        return pa_chunk_usable_size(block);
    return pa_glibc.usable_size(block);
}

/* The mark alone proves nothing: glibc may since have handed the chunk to a direct caller. */
PA_INLINE bool pa_chunk_was_returned(const void *block)
{
    return ((const pa_word *)block)[PA_RETURNED_WORD] == pa_mark_of(block);
}

/* Whether glibc's own signs agree that a marked chunk is free, in whichever thread it was freed. */
bool pa_chunk_is_free(const void *block, size_t usable);

/* Gives glibc a block of at least PA_RETURNED_MIN bytes. It may be sealed. */
PA_INLINE void pa_chunk_return(void *block)
{
    if (pa_is_sealed(block))
        pa_unseal(block);
    ((pa_word *)block)[PA_RETURNED_WORD] = pa_mark_of(block);
    pa_glibc.free(block);
}

#endif
