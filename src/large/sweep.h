/* The sweep: releasing the pages of glibc's free chunks in short steps, where malloc_trim would do
 * it all in one pause.
 *
 * It borrows the chunks with malloc, which makes their pages ours to release, and holds them until
 * none is left, or it would find the same ones again. Then it returns them, also in steps. So it
 * reaches only the arena of the calling thread.
 *
 * There is one sweep, and one thread at a time may call in here. Any call may set errno. */
#ifndef PYARENA_LARGE_SWEEP_H
#define PYARENA_LARGE_SWEEP_H

#include "os/compiler.h"

/* Borrows up to `chunks` chunks or about `bytes` bytes. Returns false once there are no more. */
bool pa_sweep_borrow(size_t chunks, size_t bytes);

/* Returns up to `chunks` of them to glibc. */
void pa_sweep_return(size_t chunks);

/* Any thread may ask. */
size_t pa_sweep_borrowed_bytes(void);

/* In a child, if a vanished thread was in here. */
void pa_sweep_abandon(void);

#endif
