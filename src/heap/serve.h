/* What the fast path of malloc does, with all that it leaves to the slow one. */
#ifndef PYARENA_HEAP_SERVE_H
#define PYARENA_HEAP_SERVE_H

#include "heap/countdown.h"
#include "heap/registry.h"
#include "heap/tick.h"

/* The cache holds a block. Leaves the heap. */
PA_INLINE void *pa_serve_from_cache(struct pa_heap *heap, size_t cache, const void *caller)
{
    const size_t size = pa_cache_block_size(cache);
    const bool intact = *(const pa_word *)*heap->tops[cache] == PA_FREE_MARK;
    void *block = pa_heap_pop(heap, cache, heap->tops[cache]);
    const bool sampled = pa_countdown_pass(heap, cache);

    pa_tick(heap);
    pa_heap_leave(heap);
    if (!intact)
        pa_misuse_after_free(block, cache < PA_CLASSES ? size : PA_MISUSE_LARGE);
    if (sampled)
        pa_sampler_take(block, size, cache < PA_CLASSES ? (unsigned)cache : PA_SITE_LARGE, caller);
    return block;
}

#endif
