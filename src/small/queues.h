/* The arenas' shared state, and the order in which arenas are drawn on and released.
 * Only arena.c and release.c use this, and hold `lock` for every call. */
#ifndef PYARENA_SMALL_QUEUES_H
#define PYARENA_SMALL_QUEUES_H

#include "os/lock.h"
#include "small/tables.h"

#define PA_ALL_POOLS UINT64_MAX

/* lists[n - 1] holds the arenas that have n of something, so the extremes are found in O(1). */
struct pa_queue {
    uint64_t occupied;
    struct pa_list lists[PA_ARENA_POOLS];
};

/* The counts are of pools, and may be read without the lock. */
struct pa_arenas {
    _Alignas(PA_CACHE_LINE) struct pa_lock lock;
    size_t used;
    size_t dirty;
    size_t releasable;
    size_t fresh;               /* Ever made resident. */
    struct pa_queue with_dirty; /* These two by their empty pools. */
    struct pa_queue without_dirty;
    struct pa_queue to_release; /* By their releasable pools. */
};

extern PA_HIDDEN struct pa_arenas pa_arenas;

/* Changes an arena's sets, and with them its places and the totals. */
void pa_arena_refile(struct pa_arena *arena, uint64_t empty, uint64_t dirty);

/* Marks an arena as in no queue, whatever it says of itself. */
PA_INLINE void pa_arena_unfile(struct pa_arena *arena)
{
    PA_POKE(arena->empty_count, 0);
    arena->dirty_count = 0;
    arena->releasable_count = 0;
}

/* The fullest arena with a resident empty pool, or else with a released one, or NULL. */
struct pa_arena *pa_queues_fullest(void);

/* The arena with the most to release, or NULL. Among equals, the one that has waited longest. */
struct pa_arena *pa_queues_most_releasable(void);

/* Builds the queues and the totals anew from the arenas' sets. */
void pa_queues_rebuild(void);

/* Those of `pools` that fill whole pages. */
uint64_t pa_pools_in_whole_pages(uint64_t pools);

/* The pools that share a page with pool `position` of an arena, itself included. */
uint64_t pa_pools_on_same_page(unsigned position);

PA_INLINE size_t pa_arena_index(const struct pa_arena *arena)
{
    return (size_t)(arena - pa_tables.arenas);
}

PA_INLINE char *pa_arena_address(const struct pa_arena *arena)
{
    return pa_tables.base + pa_arena_index(arena) * PA_ARENA_SIZE;
}

/* The first arena of its group. */
PA_INLINE struct pa_arena *pa_arena_group(struct pa_arena *arena)
{
    return arena - pa_arena_index(arena) % PA_GROUP_ARENAS;
}

PA_INLINE void pa_arena_publish(const struct pa_arena *arena, uint64_t pools,
                                enum pa_pool_kind kind)
{
    for (; pools != 0; pools &= pools - 1)
        pa_pool_publish(pa_arena_index(arena) * PA_ARENA_POOLS + pa_lowest_bit(pools), kind, 0);
}

#endif
