#include "small/arena.h"

#include "small/queues.h"
#include "telemetry/ring.h"
#include "util/bounds.h"
#include "util/misuse.h"
#include "util/settings.h"

/* When the arenas cannot grow, glibc serves; not every request should then cost a system call. */
enum { REQUESTS_PER_RETRY = 64 };

static unsigned requests_until_retry;

/* Hints from the policy, read and written without a lock. */
static size_t prefault_pools;
static bool prefault_huge_pages;

/* Taken before the arenas' lock, and kept while that is let go. Without it, every thread that came
 * during one huge page's fault would ask for another. */
static struct pa_lock growth_lock;

static void set_arena_count(size_t count)
{
    /* A child forked meanwhile must find every arena that is counted in a fit state. */
    PA_KEEP_ORDER();
    PA_POKE(pa_tables.arena_count, count);
    if (!pa_settings_watch_every_call())
        PA_POKE(pa_bounds.pool_count, count * PA_ARENA_POOLS);
    PA_KEEP_ORDER();
}

static void bind_entry(size_t index)
{
    static struct pa_arena_entry stand_in;
    struct pa_arena_entry *entry = pa_segment_entry(PA_TABLE_ARENAS, (uint32_t)index);

    pa_tables.arenas[index].entry = entry != NULL ? entry : &stand_in;
}

static PA_NOINLINE struct pa_arena *add_group(void)
{
    static size_t reported_failure = SIZE_MAX;
    const size_t first = pa_tables.arena_count;
    const size_t end = first + PA_GROUP_ARENAS;

    if (requests_until_retry != 0 && --requests_until_retry != 0)
        return NULL;
    if (!pa_tables_ensure(end)) {
        requests_until_retry = REQUESTS_PER_RETRY;
        if (reported_failure != first)
            pa_ring_add_event(PA_EVENT_GROWTH_FAILED, first * PA_ARENA_SIZE, 0);
        reported_failure = first;
        return NULL;
    }
    for (size_t index = end; index-- > first;) {
        /* In a child, a vanished thread may have begun to add it. */
        pa_arena_unfile(&pa_tables.arenas[index]);
        bind_entry(index);
        pa_arena_refile(&pa_tables.arenas[index], PA_ALL_POOLS, 0);
    }
    set_arena_count(end);
    pa_ring_add_event(PA_EVENT_ARENA_MAPPED, (uintptr_t)pa_arena_address(&pa_tables.arenas[first]),
                      PA_HUGE_PAGE_SIZE);
    return &pa_tables.arenas[first];
}

static void note_fresh(size_t pools)
{
    PA_POKE(pa_arenas.fresh, pa_arenas.fresh + pools);
}

static bool huge_page_fits(const struct pa_arena *group)
{
    for (size_t i = 0; i < PA_GROUP_ARENAS; i++) {
        if (group[i].empty != PA_ALL_POOLS || group[i].dirty != 0)
            return false;
    }
    return true;
}

/* Lets go of the lock meanwhile, with the group out of everyone's reach. */
static void populate(struct pa_arena *group)
{
    for (size_t i = 0; i < PA_GROUP_ARENAS; i++)
        pa_arena_refile(&group[i], 0, 0);
    pa_lock_release(&pa_arenas.lock);
    pa_os_populate_huge(pa_arena_address(group));
    pa_lock_acquire(&pa_arenas.lock);
    for (size_t i = PA_GROUP_ARENAS; i-- > 0;) {
        pa_arena_publish(&group[i], PA_ALL_POOLS, PA_POOL_EMPTY);
        pa_arena_refile(&group[i], PA_ALL_POOLS, PA_ALL_POOLS);
    }
    note_fresh(PA_GROUP_ARENAS * PA_ARENA_POOLS);
}

/* The arena's empty pools are all released, and so come in whole pages. Returns the first run. */
static uint64_t populate_run(const struct pa_arena *arena, size_t most)
{
    const unsigned first = pa_lowest_bit(arena->empty);
    uint64_t run = 0;
    size_t count = 0;

    for (; count < most && first + count < PA_ARENA_POOLS &&
           (arena->empty >> (first + count) & 1) != 0;
         count++)
        run |= pa_bit(first + (unsigned)count);
    pa_os_claim(pa_arena_address(arena) + first * PA_POOL_SIZE, count * PA_POOL_SIZE);
    return run;
}

/* Finds an arena when no empty pool is resident, and counts at least one of its pools as dirty. */
static struct pa_arena *make_resident(struct pa_arena *arena)
{
    if (arena == NULL)
        arena = add_group();
    if (arena == NULL)
        return NULL;
    if (PA_PEEK(prefault_huge_pages) && huge_page_fits(pa_arena_group(arena))) {
        populate(pa_arena_group(arena));
        return pa_arena_group(arena);
    }

    const size_t run = PA_PEEK(prefault_pools);
    const uint64_t pools = run != 0
                               ? populate_run(arena, run)
                               : pa_pools_on_same_page(pa_lowest_bit(arena->empty)) & arena->empty;

    pa_arena_publish(arena, pools, PA_POOL_EMPTY);
    pa_arena_refile(arena, arena->empty, pools);
    note_fresh(arena->dirty_count);
    return arena;
}

static PA_NOINLINE struct pa_arena *await_resident(void)
{
    if (!pa_lock_try(&growth_lock)) {
        pa_lock_release(&pa_arenas.lock);
        pa_lock_acquire(&growth_lock);
        pa_lock_acquire(&pa_arenas.lock);
    }

    struct pa_arena *arena = pa_queues_fullest();

    if (arena == NULL || arena->dirty == 0)
        arena = make_resident(arena);
    pa_lock_release(&growth_lock);
    return arena;
}

void pa_arenas_set_prefault(size_t bytes, bool huge_pages)
{
    const size_t unit = PA_MAX(pa_page_size, PA_POOL_SIZE);

    PA_POKE(prefault_pools, bytes / unit * unit / PA_POOL_SIZE);
    PA_POKE(prefault_huge_pages, huge_pages);
}

size_t pa_arenas_take_pools(uint32_t *pools, size_t most)
{
    size_t count = 0;

    pa_lock_acquire(&pa_arenas.lock);

    struct pa_arena *arena = pa_arenas.dirty != 0 ? pa_queues_fullest() : await_resident();

    if (arena != NULL) {
        uint64_t left = arena->dirty;

        count = PA_MIN(most, arena->dirty_count);
        for (size_t i = count; i-- > 0; left &= left - 1)
            pools[i] = (uint32_t)(pa_arena_index(arena) * PA_ARENA_POOLS + pa_lowest_bit(left));
        pa_arena_refile(arena, arena->empty & ~(arena->dirty ^ left), left);
        PA_POKE(pa_arenas.used, pa_arenas.used + count);
    }
    pa_lock_release(&pa_arenas.lock);
    return count;
}

void pa_arenas_give_pools(const uint32_t *pools, size_t count, bool resident)
{
    pa_lock_acquire(&pa_arenas.lock);
    for (size_t i = 0; i < count;) {
        const size_t index = pools[i] / PA_ARENA_POOLS;
        struct pa_arena *arena = &pa_tables.arenas[index];
        uint64_t given = 0;

        for (; i < count && pools[i] / PA_ARENA_POOLS == index; i++)
            given |= pa_bit(pools[i] % PA_ARENA_POOLS);
        PA_ASSERT((arena->empty & given) == 0);
        if (!resident)
            pa_arena_publish(arena, given, PA_POOL_RELEASED);
        pa_arena_refile(arena, arena->empty | given, arena->dirty | (resident ? given : 0));
    }
    PA_POKE(pa_arenas.used, pa_arenas.used - count);
    pa_lock_release(&pa_arenas.lock);
}

void pa_arenas_shrink(void)
{
    pa_lock_acquire(&pa_arenas.lock);

    size_t count = pa_tables.arena_count;

    while (count > 0 && pa_tables.arenas[count - 1].empty == PA_ALL_POOLS)
        count--;
    count = pa_round_up(count, PA_GROUP_ARENAS);
    for (size_t index = count; index < pa_tables.arena_count; index++) {
        pa_arena_publish(&pa_tables.arenas[index], pa_tables.arenas[index].dirty, PA_POOL_RELEASED);
        pa_arena_refile(&pa_tables.arenas[index], 0, 0);
    }
    set_arena_count(count);
    pa_tables_shrink(count);
    requests_until_retry = 0;
    pa_lock_release(&pa_arenas.lock);
}

struct pa_arena_totals pa_arenas_totals(void)
{
    return (struct pa_arena_totals){
        .arenas = PA_PEEK(pa_tables.arena_count),
        .used_pools = PA_PEEK(pa_arenas.used),
        .dirty_pools = PA_PEEK(pa_arenas.dirty),
        .releasable_pools = PA_PEEK(pa_arenas.releasable),
        .fresh_pools = PA_PEEK(pa_arenas.fresh),
    };
}

void pa_arenas_repair(void)
{
    pa_lock_recover(&growth_lock);
    if (pa_lock_recover(&pa_arenas.lock))
        pa_queues_rebuild();
}

void pa_arena_republish(size_t index)
{
    const struct pa_arena *arena = &pa_tables.arenas[index];

    bind_entry(index);
    if (pa_segment_exists())
        pa_arena_publish(arena, ~arena->empty | arena->dirty, PA_POOL_EMPTY);
}
