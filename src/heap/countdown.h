/* When a heap next leaves the fast path, to take a sample or to look at the clock.
 *
 * The blocks of a class are all one size, so a gap in bytes is a count of allocations. A count that
 * is longer than the heap's stride is cut short and drawn afresh, which is unbiased because the
 * gaps have no memory. */
#ifndef PYARENA_HEAP_COUNTDOWN_H
#define PYARENA_HEAP_COUNTDOWN_H

#include "heap/heap.h"
#include "sampler/sampler.h"
#include "util/settings.h"

enum { PA_STRIDE_MIN = 16, PA_STRIDE_MAX = 4096 };

PA_INLINE bool pa_heap_samples(const struct pa_heap *heap)
{
    return pa_settings.stats && pa_settings.sample_interval != 0 && !pa_heap_is_shared(heap);
}

PA_INLINE uint64_t pa_countdown_draw(struct pa_heap *heap)
{
    return pa_heap_samples(heap) ? pa_sampler_draw_gap(&heap->random) : PA_SAMPLE_NEVER;
}

PA_INLINE void pa_countdown_restart(struct pa_heap *heap, size_t cache)
{
    const uint64_t gap = pa_countdown_draw(heap);
    const uint32_t size = (uint32_t)pa_cache_block_size(cache);
    const bool due = gap <= (uint64_t)heap->stride * size;

    heap->countdowns[cache] = (int32_t)(due ? ((uint32_t)gap - 1) / size : heap->stride - 1);
    heap->samples_due = (heap->samples_due & ~pa_bit((unsigned)cache)) | (uint64_t)due << cache;
}

/* Says whether to sample. Below zero, the fast path has counted this allocation already. */
PA_INLINE bool pa_countdown_pass(struct pa_heap *heap, size_t cache)
{
    if (heap->countdowns[cache] > 0) {
        heap->countdowns[cache]--;
        return false;
    }

    const bool due = (heap->samples_due >> cache & 1) != 0;

    pa_countdown_restart(heap, cache);
    return due;
}

/* The same for a large block that is not from the front: those share one gap in bytes. */
PA_INLINE bool pa_countdown_pass_large(struct pa_heap *heap, size_t size)
{
    if (PA_LIKELY(heap->large_gap > size)) {
        heap->large_gap -= size;
        return false;
    }
    heap->large_gap = pa_countdown_draw(heap);
    return pa_heap_samples(heap);
}

#endif
