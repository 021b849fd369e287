#include "small/release.h"

#include "small/queues.h"
#include "telemetry/ring.h"

enum { GROUP_POOLS = PA_GROUP_ARENAS * PA_ARENA_POOLS };

static bool is_among(const uint64_t pools[PA_GROUP_ARENAS], size_t position)
{
    return (pools[position / PA_ARENA_POOLS] & pa_bit(position % PA_ARENA_POOLS)) != 0;
}

/* One call for each run, across arenas too: that takes a huge page whole, without splitting it. */
static bool release_runs(char *address, const uint64_t pools[PA_GROUP_ARENAS])
{
    size_t start = 0;

    for (size_t position = 0; position <= GROUP_POOLS; position++) {
        if (position < GROUP_POOLS && is_among(pools, position))
            continue;
        if (position > start &&
            !pa_os_release(address + start * PA_POOL_SIZE, (position - start) * PA_POOL_SIZE))
            return false;
        start = position + 1;
    }
    return true;
}

static void announce(const struct pa_arena *arena, uint64_t pools)
{
    const bool whole = arena->empty == PA_ALL_POOLS && arena->dirty == 0;

    pa_arena_publish(arena, pools, PA_POOL_RELEASED);
    pa_ring_add_event(whole ? PA_EVENT_ARENA_RELEASED : PA_EVENT_POOLS_RELEASED,
                      (uintptr_t)pa_arena_address(arena), pa_count_bits(pools) * PA_POOL_SIZE);
}

/* Releases what it can in the emptiest arena's group, and returns the bytes, or 0 on failure.
 * Lets go of the lock meanwhile, with those pools out of everyone's reach. */
static PA_NOINLINE size_t release_group(void)
{
    struct pa_arena *group = pa_arena_group(pa_queues_most_releasable());
    uint64_t pools[PA_GROUP_ARENAS];
    size_t bytes = 0;

    for (size_t i = 0; i < PA_GROUP_ARENAS; i++) {
        pools[i] = pa_pools_in_whole_pages(group[i].dirty);
        bytes += group[i].releasable_count * PA_POOL_SIZE;
        pa_arena_refile(&group[i], group[i].empty & ~pools[i], group[i].dirty & ~pools[i]);
    }
    pa_lock_release(&pa_arenas.lock);

    const bool released = release_runs(pa_arena_address(group), pools);

    pa_lock_acquire(&pa_arenas.lock);
    for (size_t i = PA_GROUP_ARENAS; i-- > 0;) {
        pa_arena_refile(&group[i], group[i].empty | pools[i],
                        group[i].dirty | (released ? 0 : pools[i]));
        if (released && pools[i] != 0)
            announce(&group[i], pools[i]);
    }
    return released ? bytes : 0;
}

size_t pa_arenas_release(size_t wanted)
{
    size_t total = 0;

    pa_lock_acquire(&pa_arenas.lock);
    for (size_t bytes = 1; bytes != 0 && total < wanted && pa_arenas.releasable != 0;
         total += bytes)
        bytes = release_group();
    pa_lock_release(&pa_arenas.lock);
    return total;
}
