/* Large blocks: through the heap's cache, or straight from glibc and back. */
#ifndef PYARENA_HEAP_LARGE_PATH_H
#define PYARENA_HEAP_LARGE_PATH_H

#include "heap/front.h"
#include "sampler/sampler.h"
#include "util/gate.h"

struct pa_request {
    size_t size;
    size_t alignment; /* 0 for malloc's own. */
    bool zeroed;
    const void *caller;
};

/* These take blocks of any size, and set errno as glibc does. */
void *pa_large_allocate(const struct pa_request *request);
void *pa_large_resize(void *block, size_t size, const void *caller);
void pa_large_free(void *block);

/* Aborts if `block` is known to be free, and returns its usable size. */
size_t pa_large_check(void *block);

PA_INLINE void *pa_ask_glibc(const struct pa_request *request, size_t size)
{
    if (request->alignment != 0)
        return pa_glibc.memalign(request->alignment, size);
    return request->zeroed ? pa_glibc.calloc(1, size) : pa_glibc.malloc(size);
}

/* False for all sizes while the gate is closed, or if glibc's chunks are not understood. */
PA_INLINE bool pa_size_is_cached(size_t size)
{
    return size - (PA_SMALL_MAX + 1) < PA_PEEK_FAST(pa_gate.cached_span);
}

PA_INLINE void pa_large_count_allocation(const struct pa_heap *heap, size_t usable)
{
    struct pa_heap_entry *counters = heap->counters;

    PA_POKE(counters->large_cached_bytes, heap->large.bytes);
    pa_counter_add(&counters->large_allocs, 1);
    pa_counter_add(&counters->large_alloc_bytes, usable);
}

PA_INLINE void pa_large_count_free(const struct pa_heap *heap, size_t usable)
{
    struct pa_heap_entry *counters = heap->counters;

    PA_POKE(counters->large_cached_bytes, heap->large.bytes);
    pa_counter_add(&counters->large_frees, 1);
    pa_counter_add(&counters->large_free_bytes, usable);
}

/* The fast path of malloc behind the front, or NULL. If the front has a block, its countdown has
 * ended, and passing it by would bias the samples. */
PA_INLINE void *pa_large_try_allocate(size_t size)
{
    struct pa_heap *heap = pa_thread_heap;

    if (!pa_size_is_cached(size) || pa_front_can_serve(heap, size))
        return NULL;

    const struct pa_large_class class = pa_large_class_of(size);

    if (heap->large.counts[class.index] == 0 || heap->large_gap <= class.size ||
        heap->large_countdown == 0)
        return NULL;
    heap->large_gap -= class.size;
    heap->large_countdown--;

    void *block = pa_large_cache_pop(&heap->large, class);

    pa_large_count_allocation(heap, class.size);
    return block;
}

/* The fast path of free, for a block that is not NULL and not the arenas'. */
PA_INLINE bool pa_large_try_free(void *block)
{
    struct pa_heap *heap = pa_thread_heap;

    if (PA_PEEK_FAST(pa_gate.cached_span) == 0 || (uintptr_t)block % PA_ALIGNMENT != 0)
        return false;

    const size_t usable = pa_chunk_usable_size(block);

    if (!pa_size_is_cached(usable) || pa_sampler_may_hold_large(block))
        return false;
    if (pa_front_push(heap, block, usable))
        return true;
    if (!pa_large_cache_push(&heap->large, block, usable))
        return false;
    pa_large_count_free(heap, usable);
    return true;
}

#endif
