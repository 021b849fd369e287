#include "small/release.h"

#include "small/queues.h"
#include "telemetry/ring.h"

/* For glibc's sake a reserve shrinks to the first of these, and on to the second while it has
 * wholly empty arenas to give. Scattered pools would split huge pages, and come back as small ones.
 */
#define UNYIELDING_BYTES (8 * PA_MIB)
#define UNYIELDING_WHOLE_BYTES PA_HUGE_PAGE_SIZE

/* The reserve also has one pool for this many in use. A heap that is being torn down then gathers
 * longer runs of empty pools, and needs fewer system calls. */
enum { USED_PER_SPARE = 8 };

/* Scattered pools cost a system call each and split huge pages, and in a teardown they soon join up
 * into whole arenas. So they wait until there is this much too many, or for this long. */
#define PATIENCE_BYTES (32 * PA_MIB)
#define PATIENCE_TIME PA_SECOND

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
    if (released)
        pa_reserve_note_released(&pa_arenas.reserve, bytes);
    else /* Locked memory. Do not try again on every free. */
        pa_arenas.reserve.allowance += PA_MAX(bytes, PA_HUGE_PAGE_SIZE);
    return released ? bytes : 0;
}

static size_t releasable_bytes(void)
{
    return pa_arenas.releasable * PA_POOL_SIZE;
}

/* Something is releasable. */
static bool has_whole_arena(void)
{
    return pa_queues_most_releasable()->dirty == PA_ALL_POOLS;
}

static size_t release_down_to(size_t kept)
{
    size_t total = 0;

    for (size_t bytes = 1; bytes != 0 && releasable_bytes() > kept; total += bytes)
        bytes = release_group();
    return total;
}

static size_t reserve_bytes(void)
{
    return PA_SPARE_BYTES + pa_arenas.used / USED_PER_SPARE * PA_POOL_SIZE +
           pa_arenas.reserve.allowance;
}

void pa_release_excess(void)
{
    while (releasable_bytes() > reserve_bytes()) {
        if (releasable_bytes() > reserve_bytes() + PATIENCE_BYTES)
            pa_arenas.impatient = true;
        if (!pa_arenas.impatient && !has_whole_arena())
            return;
        if (release_group() == 0)
            return;
    }
}

void pa_release_decay(uint64_t now)
{
    pa_lock_acquire(&pa_arenas.lock);
    pa_reserve_decay(&pa_arenas.reserve, pa_arenas.used * PA_POOL_SIZE, now);
    if (releasable_bytes() <= reserve_bytes())
        pa_arenas.excess_since = 0;
    else if (pa_arenas.excess_since == 0)
        pa_arenas.excess_since = now;
    else if (now - pa_arenas.excess_since >= PATIENCE_TIME)
        pa_arenas.impatient = true;
    pa_release_excess();
    pa_lock_release(&pa_arenas.lock);
}

void pa_release_yield(size_t bytes)
{
    static size_t owed; /* Releases come a group at a time, and growth in smaller steps. */

    if (PA_PEEK(pa_arenas.dirty) * PA_POOL_SIZE <= UNYIELDING_WHOLE_BYTES)
        return;
    pa_lock_acquire(&pa_arenas.lock);
    owed += bytes;
    if (owed >= PA_HUGE_PAGE_SIZE) {
        const size_t whole = owed - owed % PA_HUGE_PAGE_SIZE;
        const size_t goal = pa_subtract_or_zero(releasable_bytes(), whole);

        owed -= whole;
        release_down_to(PA_MAX(goal, UNYIELDING_BYTES));
        while (releasable_bytes() > PA_MAX(goal, UNYIELDING_WHOLE_BYTES) && has_whole_arena() &&
               release_group() != 0)
            continue;
    }
    pa_lock_release(&pa_arenas.lock);
}

size_t pa_release_all(void)
{
    pa_lock_acquire(&pa_arenas.lock);

    const size_t bytes = release_down_to(0);

    /* The program asked for this, so wanting the memory again is no sign of a wrong guess. */
    pa_arenas.reserve.allowance = 0;
    pa_arenas.reserve.released = 0;
    pa_lock_release(&pa_arenas.lock);
    return bytes;
}
