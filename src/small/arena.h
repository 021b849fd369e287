/* Arenas: where empty pools come from, and go back to. Pools are named by their index. */
#ifndef PYARENA_SMALL_ARENA_H
#define PYARENA_SMALL_ARENA_H

#include "small/tables.h"

struct pa_arena_totals {
    size_t arenas;
    size_t used_pools;       /* With the stashed ones. */
    size_t dirty_pools;      /* Empty and resident. */
    size_t releasable_pools; /* The dirty ones that fill whole pages. */
    size_t fresh_pools;      /* How many have ever been made resident. */
};

/* Takes up to `most` pools of one arena, the lowest last, and returns how many: 0 if the arenas
 * cannot grow. Hold no bin's lock, here or below. */
size_t pa_arenas_take_pools(uint32_t *pools, size_t most);

/* When no empty pool is resident, makes up to this many bytes resident at once, or a huge page if
 * it is asked for and fits. With 0 and false, pages come one fault at a time. */
void pa_arenas_set_prefault(size_t bytes, bool huge_pages);

/* Those that are `resident` stay so until pa_arenas_release. */
void pa_arenas_give_pools(const uint32_t *pools, size_t count, bool resident);

/* For when addresses have run out: unmaps the empty arenas at the end of the range. */
void pa_arenas_shrink(void);

/* Recent figures, read without the lock. */
struct pa_arena_totals pa_arenas_totals(void);

/* In a child. Pools that a vanished thread had in hand stay out of use. */
void pa_arenas_repair(void);

/* In a child: ties an arena to the current segment, if any, and shows all its pools as empty. */
void pa_arena_republish(size_t index);

#endif
