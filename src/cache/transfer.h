/* Transfer lists: the way from a thread that frees to one that allocates, for every class.
 *
 * Without them the first thread's cache is always full and the second's always empty, and every
 * block passes through a pool's free set, or twice through glibc's lock. A list holds sealed
 * blocks, and is short: they keep their pools in use. */
#ifndef PYARENA_CACHE_TRANSFER_H
#define PYARENA_CACHE_TRANSFER_H

#include "util/seal.h"

/* Start-up only, before the tables take the zone. */
void pa_transfer_init(void);

/* Takes up to `most` blocks. If there are none, the caller has asked for some. */
struct pa_chain pa_transfer_take(size_t size_class, size_t most);

/* Returns the first block of the chain of them all, or NULL. */
void *pa_transfer_take_all(size_t size_class);

/* Whether a thread has asked since the list was last full. */
bool pa_transfer_is_wanted(size_t size_class);

/* Takes all the blocks or, if there is no room, none. Each links to the next. */
bool pa_transfer_put(size_t size_class, void *const *blocks, size_t count);

/* The list as it stands. Only while no other thread runs. */
struct pa_chain pa_transfer_peek(size_t size_class);

void pa_transfer_after_fork(void);

#endif
