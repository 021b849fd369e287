/* The slow paths: sending a request to the arenas or to glibc, and a block back to where it came
 * from, by way of the thread's cache. Failure is NULL with errno set. */
#ifndef PYARENA_HEAP_ROUTE_H
#define PYARENA_HEAP_ROUTE_H

#include "thread/heap.h"
#include "util/bounds.h"

struct pa_request {
    size_t size;
    size_t alignment; /* 0 for malloc's own. */
    bool zeroed;
    const void *caller;
};

void *pa_route_allocate(const struct pa_request *request);
void pa_route_free(void *block);

/* The same for a block of glibc's that is known to be cacheable, live and not sampled. */
void pa_route_free_cacheable(void *block, size_t size_class, size_t usable);

/* Has glibc resize one of its blocks. */
void *pa_route_resize(void *block, size_t size, const void *caller);

/* Aborts unless `block` is live, as far as can be told, and returns its usable size. */
size_t pa_route_check(void *block);

PA_INLINE void *pa_ask_glibc(const struct pa_request *request, size_t size)
{
    if (request->alignment != 0)
        return pa_glibc.memalign(request->alignment, size);
    return request->zeroed ? pa_glibc.calloc(1, size) : pa_glibc.malloc(size);
}

/* False while the bounds are zero, or if glibc's chunks are not understood. */
PA_INLINE bool pa_large_cache_is_on(void)
{
    return PA_PEEK_FAST(pa_bounds.caches_chunks);
}

PA_INLINE bool pa_chunk_is_cacheable(size_t usable)
{
    return pa_large_cache_is_on() && usable >= PA_MEDIUM_MIN && usable <= PA_CACHED_MAX &&
           usable % PA_ALIGNMENT == sizeof(size_t);
}

/* Whether a block of a cacheable size shows no sign of having been freed. As in glibc's own thread
 * cache, the neighbour of a medium block is not asked. */
PA_INLINE bool pa_chunk_looks_live(const void *block, size_t usable)
{
    return !pa_is_sealed(block) && !pa_chunk_was_returned(block) &&
           (usable <= PA_MEDIUM_MAX || pa_chunk_is_in_use(block, usable));
}

/* Counts a block that passes from the cache to the program. */
PA_INLINE void pa_count_allocation(const struct pa_cache *cache, size_t size_class, size_t usable)
{
    if (size_class < PA_FAST_CLASSES) {
        pa_counter_add(cache->lists[size_class].allocs, 1);
        return;
    }
    pa_counter_add(&cache->counters->large_allocs, 1);
    pa_counter_add(&cache->counters->large_alloc_bytes, usable);
    pa_counter_add(&cache->counters->large_cached_bytes, -usable);
}

/* And one that comes back. */
PA_INLINE void pa_count_free(const struct pa_cache *cache, const struct pa_free_list *list,
                             size_t size_class, size_t usable)
{
    if (size_class < PA_FAST_CLASSES) {
        pa_counter_add(list->allocs + PA_CLASSES, 1);
        return;
    }
    pa_counter_add(&cache->counters->large_frees, 1);
    pa_counter_add(&cache->counters->large_free_bytes, usable);
    pa_counter_add(&cache->counters->large_cached_bytes, usable);
}

/* The list has a block. Takes it, unseals it and counts it. */
PA_INLINE void *pa_take_cached(struct pa_cache *cache, size_t size_class, size_t usable)
{
    struct pa_free_list *list = &cache->lists[size_class];
    void *block = list->first;

    pa_list_advance(list, pa_checked_next(block, size_class));
    pa_unseal(block);
    pa_count_allocation(cache, size_class, usable);
    return block;
}

#endif
