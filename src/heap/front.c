#include "heap/front.h"

#include "heap/countdown.h"

/* When all its classes are full, the front holds at most this part of the large cache's budget. */
enum { BUDGET_PARTS = 4 };

#define ROW_BYTES (PA_FRONT_CLASSES * (PA_CACHED_MIN + PA_FRONT_MAX) / 2)

static void **end_of(struct pa_heap *heap, size_t cache)
{
    return &pa_heap_storage(heap)->front_slots[cache - PA_CLASSES][PA_LARGE_DEPTH];
}

void pa_front_open(struct pa_heap *heap, size_t size)
{
    if (size > PA_FRONT_MAX || pa_heap_is_shared(heap) ||
        pa_heap_has_cache(heap, heap->cache_of[size]))
        return;

    const size_t cache = heap->cache_of[size];
    const size_t depth = heap->large.budget / BUDGET_PARTS / ROW_BYTES;

    pa_heap_add_cache(heap, cache, end_of(heap, cache), PA_MIN(depth, PA_LARGE_DEPTH));
    pa_countdown_restart(heap, cache);
}

static void close_class(struct pa_heap *heap, size_t cache)
{
    const size_t size = pa_cache_block_size(cache);

    while (heap->tops[cache] != end_of(heap, cache)) {
        pa_word *block = *heap->tops[cache];

        PA_RELEASE_FAST(heap->tops[cache], heap->tops[cache] + 1);
        pa_counter_add(&heap->counters->front_bytes, -size);
        heap->glibc_blocks--;
        heap->glibc_bytes -= (int64_t)size;
        heap->drift -= (int64_t)size;
        if (block[0] != PA_FREE_MARK)
            pa_misuse_after_free(block, PA_MISUSE_LARGE);
        pa_large_mark(block);
        pa_glibc.free(block);
    }
    heap->floors[cache] = pa_no_heap.floors[cache];
    PA_KEEP_ORDER();
    PA_RELEASE_FAST(heap->tops[cache], pa_no_heap.tops[cache]);
}

void pa_front_close(struct pa_heap *heap)
{
    for (size_t cache = PA_CLASSES; cache < PA_CACHES; cache++) {
        if (pa_heap_has_cache(heap, cache))
            close_class(heap, cache);
    }
}

struct pa_front_contents pa_front_contents(struct pa_heap *heap)
{
    struct pa_front_contents contents = {0};

    for (size_t cache = PA_CLASSES; cache < PA_CACHES; cache++) {
        const size_t count =
            pa_heap_has_cache(heap, cache) ? (size_t)(end_of(heap, cache) - heap->tops[cache]) : 0;

        contents.blocks += count;
        contents.bytes += count * pa_cache_block_size(cache);
    }
    return contents;
}

bool pa_front_holds(struct pa_heap *heap, const void *block, size_t usable)
{
    if (usable > PA_FRONT_MAX)
        return false;

    const size_t cache = heap->cache_of[usable];

    return pa_heap_cache_holds(heap, cache, end_of(heap, cache), block);
}
