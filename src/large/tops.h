/* Shrinking the tops of glibc's arenas, which malloc_trim does only for the main one.
 *
 * Another arena shrinks only when a long chunk is freed into it, and its threads may be asleep. So
 * one freed block of each is held back as a handle: realloc works in the arena of its block. */
#ifndef PYARENA_LARGE_TOPS_H
#define PYARENA_LARGE_TOPS_H

#include "os/compiler.h"

/* Does pa_chunk_return, unless the block's ledger entry lacks a handle. */
void pa_tops_return(void *block, size_t usable, unsigned entry);

/* Uses up the handles. Afterwards the trim threshold is glibc's first. May set errno. */
void pa_tops_shrink(void);

#endif
