#include "thread/heap.h"

#include "sampler/sampler.h"
#include "small/pool.h"
#include "util/settings.h"

#define CLOSED_LIST(size_class) [size_class] = {.reciprocal = PA_CLASS_RECIPROCAL(size_class)}
#define CLOSED_HOMEWARD_LIST(size_class) \
    [PA_FIRST_HOMEWARD_LIST + (size_class)] = {.reciprocal = PA_CLASS_RECIPROCAL(size_class)}

const struct pa_heap pa_no_heap = {
    .cache.lists = {PA_EACH_CLASS(CLOSED_LIST), PA_EACH_CLASS(CLOSED_HOMEWARD_LIST)}};

PA_THREAD_LOCAL struct pa_heap *pa_thread_heap = (struct pa_heap *)(uintptr_t)&pa_no_heap;

void pa_heap_init(struct pa_heap *heap, size_t index)
{
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        heap->cache.lists[size_class] = pa_no_heap.cache.lists[size_class];
        heap->cache.lists[PA_FIRST_HOMEWARD_LIST + size_class] = heap->cache.lists[size_class];
    }
    heap->cache.index = (uint32_t)index;
    pa_cache_count_in(&heap->cache, &heap->own_counters);
}

uint64_t pa_heap_draw_gap(struct pa_heap *heap)
{
    if (!pa_settings.stats || pa_heap_is_shared(heap))
        return PA_SAMPLE_NEVER;
    return pa_sampler_draw_gap(&heap->random);
}

void pa_heap_restart_sampling(struct pa_heap *heap, uint64_t random)
{
    heap->random = random;
    heap->countdown = 0;
    heap->gap = pa_heap_draw_gap(heap);
    heap->long_gap = pa_heap_draw_gap(heap);
}
