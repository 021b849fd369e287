#include "heap/tick.h"

#include "heap/trim.h"
#include "policy/limits.h"
#include "policy/policy.h"
#include "report/account.h"
#include "report/peak.h"
#include "telemetry/ring.h"
#include "thread/registry.h"

/* A segment that lacks some arenas has only its snapshots to count the pools. */
#define INCOMPLETE_TICK_INTERVAL (10 * PA_MILLISECOND)

/* Whoever moves `next_tick` on does the process's work. Relaxed: these publish nothing. */
static uint64_t next_tick;
static uint64_t next_second;
static uint64_t next_minute;
static uint64_t next_transfer_flush;

/* Not inlined, so that other ticks do without its stack. */
static PA_NOINLINE void write_snapshot(uint64_t now)
{
    struct pa_account account;

    pa_account_take(&account);
    pa_ring_add_snapshot(&account.record, now);
    /* A short process has no use for trends, and is spared their page. */
    if (now >= PA_PEEK(next_second) && pa_segment_time(now) >= PA_TICK_INTERVAL) {
        pa_ring_add_trend(PA_TABLE_SECONDS, &account.record);
        PA_POKE(next_second, now + PA_SECOND);
        if (now >= PA_PEEK(next_minute)) {
            pa_ring_add_trend(PA_TABLE_MINUTES, &account.record);
            PA_POKE(next_minute, now + 60 * PA_SECOND);
        }
    }
    PA_POKE(pa_segment->active_ns, pa_segment_time(now));
}

/* Says whether the process's tick was due, and this thread the one to do it. */
static bool tick_process(struct pa_heap *heap, uint64_t now)
{
    const uint64_t interval =
        pa_segment_is_incomplete() ? INCOMPLETE_TICK_INTERVAL : PA_TICK_INTERVAL;
    uint64_t due = PA_PEEK(next_tick);

    if (now < due || !__atomic_compare_exchange_n(&next_tick, &due, now + interval, false,
                                                  __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        return false;
    if (now >= PA_PEEK(next_transfer_flush)) {
        PA_POKE(next_transfer_flush, now + PA_FLUSH_INTERVAL);
        pa_cache_flush_transfers(&heap->cache);
    }
    pa_registry_cool(now);
    if (pa_segment_exists())
        write_snapshot(now);
    return true;
}

/* The clock has moved since the heap's last tick. Says whether the policy should review. */
static bool tick_thread(struct pa_heap *heap, uint64_t now)
{
    heap->ticked_at = now;
    if (!pa_heap_is_shared(heap)) {
        heap->cache.budget = pa_registry_cache_budget();
        pa_trim_if_asked(now);
    }
    if (now - heap->flushed_at >= PA_FLUSH_INTERVAL || heap->flushed_at < pa_trim_time()) {
        heap->flushed_at = now;
        pa_cache_flush(&heap->cache, 0);
    }
    return tick_process(heap, now) || pa_policy_is_unfinished();
}

void pa_tick(struct pa_heap *heap)
{
    const uint64_t now = pa_clock_now();
    const uint64_t elapsed = now - heap->ticked_at;

    /* A thread that allocates slowly comes here after fewer calls. */
    if (elapsed > PA_TICK_INTERVAL / 4)
        heap->stride = PA_STRIDE_MIN;
    else if (elapsed == 0)
        heap->stride = PA_MIN(2 * heap->stride + 1, PA_STRIDE_MAX);

    if (PA_UNLIKELY(heap->cache.counters == &heap->own_counters))
        pa_registry_show_counts(heap);

    const bool is_due = elapsed != 0 && tick_thread(heap, now);

    if (!is_due && !heap->cache.ledger.wants_review && !pa_policy_pools_have_moved())
        return;
    if (pa_policy_review(&heap->cache.ledger, now)) {
        pa_cache_flush(&heap->cache, PA_CLASSES);
        heap->growth = (struct pa_growth){0};
    }
    pa_peak_note_review(pa_policy_used());
}

/* Says whether the next sample falls in the first `size` of these `width` bytes. */
static bool pass_bytes(struct pa_heap *heap, uint64_t *gap, size_t size, size_t width)
{
    const bool sampled = *gap <= size;

    *gap = *gap <= width ? pa_heap_draw_gap(heap) : *gap - width;
    return sampled;
}

/* Counts the call at which the countdown ended, and starts the next. Says whether to sample. */
PA_INLINE bool restart_countdown(struct pa_heap *heap, size_t size)
{
    const bool sampled = pass_bytes(heap, &heap->gap, size, PA_WINDOW);
    const uint64_t skipped = PA_MIN((heap->gap - 1) / PA_WINDOW, heap->stride);

    heap->gap -= skipped * PA_WINDOW;
    heap->countdown = (int32_t)skipped;
    return sampled;
}

bool pa_tick_skip(struct pa_heap *heap, size_t size)
{
    if (heap->gap <= size + PA_ALIGNMENT + sizeof(size_t) || heap->stride != PA_STRIDE_MAX ||
        heap->cache.counters == &heap->own_counters || pa_clock_now() != heap->ticked_at)
        return false;
    restart_countdown(heap, 0);
    heap->countdown++;
    return true;
}

bool pa_tick_count_slow(struct pa_heap *heap, size_t size)
{
    const bool is_long = size > PA_WINDOW;
    const bool sampled = is_long && pass_bytes(heap, &heap->long_gap, size, size);

    pa_tick(heap);
    /* Below zero, the inline path has counted this call already. */
    if (heap->countdown > 0) {
        heap->countdown--;
        return sampled;
    }
    return restart_countdown(heap, is_long ? 0 : size) || sampled;
}

void pa_tick_after_fork(void)
{
    next_tick = 0;
    next_second = 0;
    next_minute = 0;
    /* Not at once: a short child would only copy the pages of the blocks. */
    next_transfer_flush = pa_clock_now() + PA_FLUSH_INTERVAL;
}
