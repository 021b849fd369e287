/* Shelves: the short way from a thread that frees to one that allocates.
 *
 * Blocks that another heap drew wait on their bin's shelf, as they came, for its next refill. That
 * spares both threads the pools' sets and counts, whose cache lines would cross between them. A
 * shelved block keeps its pool in use, so a shelf is small and is cleared often. */
#ifndef PYARENA_SMALL_SHELF_H
#define PYARENA_SMALL_SHELF_H

#include "os/compiler.h"

/* Start-up only, before the tables take the zone. */
void pa_shelves_init(void);

/* Takes up to `most` blocks for the heap with that index, and returns how many. */
size_t pa_shelf_take(size_t heap, size_t size_class, void **blocks, size_t most);

/* Shelves what it can of a heap's marked blocks, newest first. Returns how many are left, at the
 * start. */
size_t pa_shelves_put(size_t heap, size_t size_class, void **blocks, size_t count);

/* Returns every shelved block to its pool. */
void pa_shelves_clear(void);

/* Whether a carved block is on its bin's shelf. */
bool pa_shelves_hold(const void *block);

/* Exact only while no other thread runs. */
size_t pa_shelves_count(size_t size_class);

void pa_shelves_after_fork(void);

#endif
