#include "heap/heap.h"

#include <string.h>

#include "small/pool.h"

pa_word pa_no_block;
static void *no_cache = PA_NO_BLOCK;

#define NO_CACHE(size_class) (&no_cache)
#define NO_CACHES \
    PA_EACH_CLASS(NO_CACHE), PA_FOUR_CLASSES(NO_CACHE, 0), PA_FOUR_CLASSES(NO_CACHE, 4), NO_CACHE(8)
_Static_assert(PA_FRONT_CLASSES == 9, "NO_CACHES is written out");

const struct pa_heap pa_no_heap = {
    .tops = {NO_CACHES},
    .floors = {NO_CACHES},
    .reciprocals = {PA_EACH_CLASS(PA_CLASS_RECIPROCAL)},
};

PA_THREAD_LOCAL struct pa_heap *pa_thread_heap = (struct pa_heap *)(uintptr_t)&pa_no_heap;

void pa_heap_init(struct pa_heap *heap, size_t index)
{
    memcpy(heap, &pa_no_heap, offsetof(struct pa_heap, counters));
    for (size_t cache = 1; cache < PA_CACHES; cache++) {
        const size_t below = pa_cache_block_size(cache - 1);

        memset(&heap->cache_of[below + 1], (int)cache, pa_cache_block_size(cache) - below);
    }
    heap->index = (uint32_t)index;
    heap->large.slots = pa_heap_storage(heap)->large_slots;
    pa_heap_count_in(heap, &heap->own_counters);
}

void pa_heap_count_in(struct pa_heap *heap, struct pa_heap_entry *counters)
{
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++)
        heap->alloc_counters[size_class] = &counters->allocs[size_class];
    for (size_t index = 0; index < PA_FRONT_CLASSES; index++)
        heap->alloc_counters[PA_CLASSES + index] = &counters->front_allocs[index];
    /* Release: pairs with the acquire in pa_account_take. */
    __atomic_store_n(&heap->counters, counters, __ATOMIC_RELEASE);
}

void pa_heap_add_cache(struct pa_heap *heap, size_t cache, void **end, size_t capacity)
{
    *end = PA_NO_BLOCK;
    heap->tops[cache] = end;
    PA_KEEP_ORDER();
    heap->floors[cache] = end - capacity;
}

PA_RACY bool pa_heap_cache_holds(const struct pa_heap *heap, size_t cache, void *const *end,
                                 const void *block)
{
    /* Acquire: pairs with the release wherever a top moves over new slots. */
    void *const *slot = PA_ACQUIRE_RACY(heap->tops[cache]);

    if (slot == pa_no_heap.tops[cache])
        return false;
    for (; slot < end; slot++) {
        if (*slot == block)
            return true;
    }
    return false;
}
