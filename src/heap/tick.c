#include "heap/tick.h"

#include "heap/account.h"
#include "heap/balance.h"
#include "heap/cache.h"
#include "heap/countdown.h"
#include "heap/registry.h"
#include "large/tuning.h"
#include "os/clock.h"
#include "small/release.h"
#include "telemetry/ring.h"

#define SNAPSHOT_INTERVAL (125 * PA_MILLISECOND)
#define HISTORY_INTERVAL (30 * PA_SECOND)
/* A cached block that is not wanted again must not keep its pool, or glibc's top, for ever. */
#define FLUSH_INTERVAL PA_SECOND

_Static_assert(60 * PA_SECOND / SNAPSHOT_INTERVAL < PA_SNAPSHOT_SLOTS, "the ring holds a minute");

/* Whoever moves `next_snapshot` on does the work. Relaxed: they publish nothing. */
static uint64_t next_snapshot;
static uint64_t next_history;
static uint64_t flush_requested_at;

/* Not inlined, so that other ticks do without its stack. */
static PA_NOINLINE void write_snapshot(uint64_t now)
{
    struct pa_account account;

    pa_account_take(&account);
    pa_ring_add_snapshot(PA_TABLE_SNAPSHOTS, &account.record, now);
    /* A short process has no use for this ring, and is spared its page. */
    if (now >= PA_PEEK(next_history) && pa_segment_time(now) >= PA_SECOND) {
        pa_ring_add_snapshot(PA_TABLE_HISTORY, &account.record, now);
        PA_POKE(next_history, now + HISTORY_INTERVAL);
    }
    PA_POKE(pa_segment->active_ns, pa_segment_time(now));
    pa_balance_publish_size();
}

static void tick_process(uint64_t now)
{
    uint64_t due = PA_PEEK(next_snapshot);

    if (now < due || !__atomic_compare_exchange_n(&next_snapshot, &due, now + SNAPSHOT_INTERVAL,
                                                  false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        return;
    pa_release_decay(now);
    pa_tuning_decay(now);
    if (pa_segment_exists())
        write_snapshot(now);
}

void pa_tick(struct pa_heap *heap)
{
    if (pa_heap_is_shared(heap))
        return;

    const uint64_t now = pa_clock_now();
    const uint64_t elapsed = now - heap->ticked_at;

    /* A thread that allocates slowly comes here after fewer allocations. */
    heap->stride =
        elapsed > SNAPSHOT_INTERVAL / 4 ? PA_STRIDE_MIN : PA_MIN(2 * heap->stride, PA_STRIDE_MAX);
    if (PA_LIKELY(elapsed == 0))
        return;
    heap->ticked_at = now;
    if (now - heap->flushed_at >= FLUSH_INTERVAL ||
        heap->flushed_at < PA_PEEK(flush_requested_at)) {
        heap->flushed_at = now;
        heap->large.budget = pa_registry_large_budget();
        pa_cache_flush_all(heap);
    }
    tick_process(now);
}

void pa_tick_request_flush(void)
{
    PA_POKE(flush_requested_at, pa_clock_now());
}

void pa_tick_after_fork(void)
{
    next_snapshot = 0;
    next_history = 0;
}
