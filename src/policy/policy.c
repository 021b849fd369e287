#include "policy/policy.h"

#include <errno.h>

#include "large/mappings.h"
#include "large/sweep.h"
#include "policy/purge.h"
#include "policy/reserve.h"
#include "small/arena.h"
#include "small/bin.h"
#include "small/release.h"
#include "small/stash.h"
#include "small/thinning.h"
#include "telemetry/ring.h"
#include "util/settings.h"

/* `lock` guards it all. `used`, `pools_seen`, `unfinished` and `highest_level` may be read without
 * it. */
static struct {
    struct pa_lock lock;
    struct pa_reserve reserve;
    size_t used;
    size_t pools_seen;
    size_t highest_level;   /* Of glibc's half, ever. */
    size_t inherited_pools; /* In use since before the last fork. */
    bool maps_big_blocks;
    bool forked;
    bool unfinished;
    bool thinning;
    uint64_t next_thinning;
    uint64_t next_drain; /* Of the stashes. */
    size_t released_in_pools;
    uint64_t mapping_until; /* Big blocks stay in mappings until then. */
} policy;

/* Live bytes in the big blocks that glibc could put in its arenas. Relaxed: it publishes nothing.
 */
static int64_t big_bytes;

static void set_prefault(size_t used_pools)
{
    policy.inherited_pools = PA_MIN(policy.inherited_pools, used_pools);

    const size_t unfilled = policy.forked ? policy.inherited_pools : pa_bins_open();
    const size_t filled = pa_subtract_or_zero(used_pools, unfilled) * PA_POOL_SIZE;
    const size_t trust = policy.forked ? filled / PA_FORKED_DISTRUST : filled;

    if (pa_settings.huge_pages)
        pa_arenas_set_prefault(PA_MIN(trust, PA_PREFAULT_BYTES),
                               trust >= PA_HUGE_PAGE_TRUST && pa_os_has_huge_pages());
}

/* A process can be killed for its size between two snapshots, so every review publishes it. */
static void end_review(struct pa_ledger_totals large)
{
    const struct pa_arena_totals small = pa_arenas_totals();
    const size_t most_kept =
        PA_IDLE_FLOOR + PA_SPARE_BYTES + policy.reserve.earned + large.level / PA_USED_PER_SPARE;

    PA_POKE(pa_segment->heap_bytes,
            (small.used_pools + small.dirty_pools) * PA_POOL_SIZE -
                PA_MIN(policy.released_in_pools, small.used_pools * PA_POOL_SIZE) + large.level +
                large.mapped);
    PA_POKE(pa_segment->mapped_bytes, large.mapped);
    PA_POKE(pa_segment->spare_bytes, pa_mappings_bytes());
    PA_POKE(policy.used, small.used_pools * PA_POOL_SIZE + large.level + large.mapped);
    PA_POKE(policy.pools_seen, small.used_pools);
    PA_POKE(policy.highest_level, PA_MAX(policy.highest_level, large.level + large.idle));
    set_prefault(pa_subtract_or_zero(small.used_pools, pa_stashes_count()));
    /* A power of two, so that it seldom changes. */
    pa_tuning_set_trim_threshold((size_t)2 << pa_highest_bit(most_kept));
    pa_lock_release(&policy.lock);
}

void pa_policy_init(void)
{
    pa_ledger_step = PA_REVIEW_STEP;
    pa_lock_acquire(&policy.lock);
    end_review(pa_ledger_read(PA_ALL_ENTRIES));
}

bool pa_policy_pools_have_moved(void)
{
    const size_t step = PA_REVIEW_STEP / PA_POOL_SIZE;

    return pa_arenas_totals().used_pools - PA_PEEK(policy.pools_seen) + step > 2 * step;
}

size_t pa_policy_used(void)
{
    return PA_PEEK(policy.used);
}

void pa_policy_note_big_bytes(int64_t bytes)
{
    __atomic_fetch_add(&big_bytes, bytes, __ATOMIC_RELAXED);
}

void pa_policy_free_mapped(void *block, size_t usable)
{
    pa_tuning_note_unmapped(usable);
    if (!pa_is_big(usable) || !PA_PEEK(policy.maps_big_blocks) || !pa_mappings_keep(block, usable))
        pa_glibc.free(block);
}

/* Returns how far the reserve may pass the peak. */
static size_t place_big_blocks(struct pa_ledger_totals large, uint64_t now)
{
    const size_t peak = policy.reserve.recent.peak;

    if (large.entries > 1 && PA_PEEK(big_bytes) > (int64_t)PA_BIG_BLOCKS_IN_ARENAS)
        policy.mapping_until = now + PA_BIG_BLOCKS_MAPPED_FOR;
    PA_POKE(policy.maps_big_blocks, now < policy.mapping_until && pa_tuning_is_ours());
    if (policy.maps_big_blocks) {
        pa_tuning_limit_mapped_threshold(PA_BIG_BLOCK);
        return 0;
    }
    /* glibc itself would keep twice that threshold in each arena. */
    return PA_OVERSHOOT(peak) + 2 * pa_tuning_limit_mapped_threshold(SIZE_MAX);
}

bool pa_policy_is_unfinished(void)
{
    return PA_PEEK(policy.unfinished);
}

/* Says whether there is more to release. Locked memory cannot be. */
static bool release_pools(size_t excess)
{
    const size_t released = pa_arenas_release(PA_MIN(excess, PA_STEP_BYTES));

    policy.reserve.released[PA_SMALL_HALF] += released;
    return released != 0 && released < excess;
}

/* The work on pools that goes by the clock. Says whether there is more. */
static bool age_pools(uint64_t now)
{
    if (policy.thinning || now >= policy.next_thinning) {
        if (!policy.thinning)
            policy.next_thinning = now + PA_THINNING_INTERVAL;
        policy.thinning = pa_thin_some(PA_STEP_POOLS);
    }
    if (now >= policy.next_drain) {
        policy.next_drain = now + PA_TICK_INTERVAL;
        pa_stashes_drain(false);
        policy.released_in_pools = 0;
        for (size_t size_class = 0; size_class < PA_CLASSES; size_class++)
            policy.released_in_pools += pa_bins_released_pages(size_class) * PA_POOL_PAGE_UNIT;
    }
    return policy.thinning;
}

bool pa_policy_review(struct pa_ledger_user *user, uint64_t now)
{
    pa_ledger_report(user);
    user->wants_review = false;
    if (!pa_lock_try(&policy.lock))
        return false;

    const int saved_errno = errno;
    const bool thins = age_pools(now);
    const struct pa_arena_totals small = pa_arenas_totals();
    const struct pa_ledger_totals large = pa_ledger_read(PA_ALL_ENTRIES);
    const size_t used = small.used_pools * PA_POOL_SIZE + large.level + large.mapped;
    const size_t fresh[PA_HALVES] = {small.fresh_pools * PA_POOL_SIZE, large.fresh};
    const size_t small_idle = small.releasable_pools * PA_POOL_SIZE;
    const size_t large_idle = pa_purge_pays(large) ? large.idle : 0;

    pa_reserve_update(&policy.reserve, used, fresh, now);

    const size_t allowed = pa_reserve_allowed(&policy.reserve, used, place_big_blocks(large, now));
    const size_t excess = pa_subtract_or_zero(small_idle + large_idle, allowed);
    const size_t unmapped = pa_mappings_release(
        PA_MIN(pa_subtract_or_zero(small_idle + large_idle + pa_mappings_bytes(), allowed),
               PA_STEP_BYTES));
    /* The half with more to give gives. One that is growing has none, so the two do not add up. */
    const bool purges = excess != 0 && large_idle > small_idle;
    const size_t purged = pa_purge_step(user, purges, now);
    const bool has_more = excess != 0 && !purges && release_pools(excess);

    policy.reserve.released[PA_LARGE_HALF] += purged + unmapped;
    PA_POKE(policy.unfinished, thins || has_more || unmapped != 0 || pa_purge_is_unfinished());
    end_review(large);
    errno = saved_errno;
    return purged != 0;
}

bool pa_policy_trim(size_t pad)
{
    const int saved_errno = errno;

    pa_lock_acquire(&policy.lock);
    pa_stashes_drain(true);

    const size_t released = pa_arenas_release(SIZE_MAX) + pa_thin_all();
    const size_t unmapped = pa_mappings_release(SIZE_MAX);
    const bool trimmed = pa_purge_all(pad) != 0;

    pa_ring_add_event(PA_EVENT_TRIM, released, 0);
    /* The program asked for this, so wanting the memory again earns nothing. */
    policy.reserve.earned = 0;
    policy.reserve.released[PA_SMALL_HALF] = policy.reserve.released[PA_LARGE_HALF] = 0;
    end_review(pa_ledger_read(PA_ALL_ENTRIES));
    errno = saved_errno;
    return trimmed || released + unmapped != 0;
}

bool pa_policy_may_be_in_the_way(size_t size)
{
    /* glibc reserves addresses for its other arenas 64 MiB at a time. */
    const size_t most_held = pa_arenas_totals().arenas * PA_ARENA_SIZE +
                             2 * PA_PEEK(policy.highest_level) + pa_mappings_bytes() + 64 * PA_MIB;

    return size <= most_held || (size <= PTRDIFF_MAX && pa_os_could_map(size - most_held));
}

void pa_policy_make_way(void)
{
    const int saved_errno = errno;

    pa_lock_acquire(&policy.lock);
    pa_stashes_drain(true);
    pa_arenas_shrink();
    pa_mappings_release(SIZE_MAX);
    if (pa_tuning_is_ours() && pa_ledger_read(PA_ALL_ENTRIES).idle + pa_sweep_borrowed_bytes() != 0)
        pa_purge_all(0);
    end_review(pa_ledger_read(PA_ALL_ENTRIES));
    errno = saved_errno;
}

void pa_policy_after_fork(void)
{
    pa_tuning_after_fork();
    pa_mappings_after_fork();
    /* Any other half-made change only skews an estimate. */
    if (pa_lock_recover(&policy.lock))
        pa_sweep_abandon();
    pa_lock_acquire(&policy.lock);
    policy.forked = true;
    /* Not at once: a short child would only copy the pages of the tables. */
    policy.thinning = false;
    policy.next_thinning = policy.next_drain = pa_clock_now() + PA_THINNING_INTERVAL;
    policy.inherited_pools = SIZE_MAX;
    end_review(pa_ledger_read(PA_ALL_ENTRIES));
}
