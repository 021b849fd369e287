#include "report/peak.h"

#include "policy/limits.h"
#include "sampler/tally.h"
#include "telemetry/segment.h"
#include "thread/registry.h"
#include "util/settings.h"

/* On average, a sample pays for the counters of this many heaps. */
enum { HEAPS_PER_SAMPLE = 2 };

/* Any thread raises these. Relaxed: they publish nothing. */
static struct peaks {
    uint64_t live;
    uint64_t held;
    size_t used; /* At the last review that looked. */
} peaks;

static PA_THREAD_LOCAL uint32_t credit;

/* The bytes in counts of blocks whose sizes rise from `least` in steps of PA_ALIGNMENT. A sum of
 * running sums needs no multiplying. */
static uint64_t bytes_in(const uint64_t counts[PA_CLASSES], size_t least)
{
    uint64_t blocks = 0;
    uint64_t steps = 0;

#pragma GCC unroll 8
    for (size_t index = PA_CLASSES; index-- > 0;) {
        steps += blocks;
        blocks += PA_PEEK(counts[index]);
    }
    return blocks * least + steps * PA_ALIGNMENT;
}

static uint64_t sum_bytes(bool of_frees)
{
    const size_t heaps = pa_registry_count();
    uint64_t bytes = 0;

    for (size_t index = 0; index < heaps; index++) {
        /* Acquire: pairs with the release that moves them to the segment. */
        const struct pa_heap_entry *counters =
            __atomic_load_n(&pa_registry_heap(index)->cache.counters, __ATOMIC_ACQUIRE);

        bytes += bytes_in(of_frees ? counters->frees : counters->allocs, pa_class_size(0));
        bytes +=
            bytes_in(of_frees ? counters->medium_frees : counters->medium_allocs, PA_MEDIUM_MIN);
        bytes +=
            of_frees ? PA_PEEK(counters->large_free_bytes) : PA_PEEK(counters->large_alloc_bytes);
    }
    return bytes;
}

/* The segment's copy is written until it agrees, since two threads may write it out of order. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the atomic builtins write through both. */
static void raise_peak(uint64_t *peak, uint64_t *shown, uint64_t bytes)
{
    uint64_t known = PA_PEEK(*peak);

    while (bytes > known && !__atomic_compare_exchange_n(peak, &known, bytes, false,
                                                         __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
    while (bytes > known) {
        known = bytes;
        PA_POKE(*shown, bytes);
        bytes = PA_PEEK(*peak);
    }
}

void pa_peak_look(void)
{
    /* The sites then know better. */
    if (pa_settings.exact || !pa_segment_exists())
        return;

    /* Allocations first: what other threads do meanwhile can then only lower the difference. */
    const uint64_t allocated = sum_bytes(false);

    PA_KEEP_ORDER();

    const uint64_t live = pa_at_least_zero(allocated - sum_bytes(true));

    raise_peak(&peaks.live, &pa_segment->peak_live_bytes, live);
    raise_peak(&peaks.held, &pa_segment->peak_held_bytes, live + pa_tallies_mapped_bytes());
}

void pa_peak_note_sample(size_t size)
{
    credit += HEAPS_PER_SAMPLE;
    if (credit < pa_registry_count() && size < PA_BIG_BLOCK && !pa_settings_are_of_a_run())
        return;
    credit = 0;
    pa_peak_look();
}

void pa_peak_note_review(size_t used)
{
    const size_t step = pa_registry_count() * 4 * PA_KIB;

    if (used <= (pa_settings_are_of_a_run() ? PA_PEEK(peaks.live) : PA_PEEK(peaks.used) + step))
        return;
    PA_POKE(peaks.used, used);
    pa_peak_look();
}

void pa_peak_after_fork(void)
{
    peaks = (struct peaks){0};
    pa_peak_look();
    pa_segment->inherited_bytes = peaks.held;
}
