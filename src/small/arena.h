/* Arenas: where empty pools come from, and go back to. Pools are named by their index. */
#ifndef PYARENA_SMALL_ARENA_H
#define PYARENA_SMALL_ARENA_H

#include "small/tables.h"

#define PA_NO_POOL SIZE_MAX

struct pa_arena_totals {
    size_t arenas;
    size_t used_pools;
    size_t dirty_pools;
};

/* Returns PA_NO_POOL if the arenas cannot grow. `unfilled` says how many of the pools in use may be
 * barely touched: those are no reason for a huge page. Hold no bin's lock, here or below. */
size_t pa_arenas_take_pool(size_t unfilled);

/* Releases what the reserve has no room for. */
void pa_arenas_give_pools(const uint32_t *pools, size_t count);

/* For when addresses have run out: unmaps the empty arenas at the end of the range. */
void pa_arenas_shrink(void);

/* Recent figures, read without the lock. */
struct pa_arena_totals pa_arenas_totals(void);

/* How many pools have ever been made resident. */
size_t pa_arenas_fresh_pools(void);

/* In a child. Pools that a vanished thread had in hand stay out of use. */
void pa_arenas_repair(void);

/* In a child: ties an arena to the current segment, if any, and shows all its pools as empty. */
void pa_arena_republish(size_t index);

#endif
