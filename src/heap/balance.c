#include "heap/balance.h"

#include "large/tuning.h"
#include "small/arena.h"
#include "small/release.h"
#include "telemetry/segment.h"

#define TRUSTED_MAPPED_BYTES (32 * PA_MIB)

/* Changed atomically. */
static int64_t mapped_bytes;
static size_t followed_pools;

static size_t mapped(void)
{
    const int64_t bytes = PA_PEEK(mapped_bytes);

    return bytes > 0 ? (size_t)bytes : 0;
}

void pa_balance_publish_size(void)
{
    const struct pa_arena_totals totals = pa_arenas_totals();

    PA_POKE(pa_segment->heap_bytes,
            (totals.used_pools + totals.dirty_pools) * PA_POOL_SIZE + pa_tuning_level() + mapped());
}

size_t pa_balance_settle(int64_t *drift)
{
    const size_t grown = pa_tuning_settle(drift);

    if (grown != 0) {
        pa_release_yield(grown);
        pa_balance_publish_size();
    }
    return grown;
}

void pa_balance_note_mapped(int64_t bytes)
{
    __atomic_fetch_add(&mapped_bytes, bytes, __ATOMIC_RELAXED);
    pa_balance_publish_size();
}

void pa_balance_follow_arenas(void)
{
    const size_t fresh = pa_arenas_fresh_pools();
    const size_t grown = pa_subtract_or_zero(fresh, PA_PEEK(followed_pools)) * PA_POOL_SIZE;

    if (PA_LIKELY(grown < PA_HUGE_PAGE_SIZE))
        return;
    PA_POKE(followed_pools, fresh);
    pa_tuning_yield(grown);
    pa_balance_publish_size();
}

bool pa_balance_trusts_mapped(void)
{
    const size_t used = pa_arenas_totals().used_pools * PA_POOL_SIZE + pa_tuning_level();

    return mapped() <= TRUSTED_MAPPED_BYTES + 2 * used;
}

bool pa_balance_trusts_unmapped(void)
{
    return pa_tuning_level() <= pa_arenas_totals().used_pools * PA_POOL_SIZE;
}
