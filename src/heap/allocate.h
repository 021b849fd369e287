/* The allocator's operations, with the fast paths inline. `caller` is the return address that a
 * sample would name. Failure is NULL with errno set; free never changes errno. */
#ifndef PYARENA_HEAP_ALLOCATE_H
#define PYARENA_HEAP_ALLOCATE_H

#include "small/tables.h"
#include "thread/heap.h"
#include "util/bounds.h"

void *pa_allocate_other(size_t size, const void *caller);
void pa_free_slow(void *block);
void pa_free_large(void *block);

void *pa_allocate_zeroed(size_t count, size_t size, const void *caller);
/* `alignment` is a power of two. */
void *pa_allocate_aligned(size_t alignment, size_t size, const void *caller);
void *pa_reallocate(void *block, size_t size, const void *caller);
size_t pa_usable_size(void *block);

/* Serves the small and medium classes alike, so it need not guess on which side of 512 B a request
 * falls. Returns NULL if pa_allocate_other must serve. Trying again after that is harmless. */
PA_INLINE void *pa_try_allocate(size_t size)
{
    if (PA_UNLIKELY(size - 1 >= PA_PEEK_FAST(pa_bounds.fast_max)))
        return NULL;

    struct pa_heap *heap = pa_thread_heap;
    struct pa_free_list *list = pa_list_for_request(&heap->cache, size - 1);
    void *block = list->first;

    if (PA_UNLIKELY(block == NULL))
        return NULL;

    void *next = pa_seal_next(block);

    if (PA_UNLIKELY(!pa_seal_is_intact(next)) || PA_UNLIKELY(pa_falls_below_zero(&heap->countdown)))
        return NULL;
    pa_list_advance(list, next);
    pa_unseal(block);
    pa_counter_add(list->allocs, 1);
    return block;
}

PA_INLINE void *pa_allocate(size_t size, const void *caller)
{
    void *block = pa_try_allocate(size);

    return PA_LIKELY(block != NULL) ? block : pa_allocate_other(size, caller);
}

/* NULL for a pointer that is not the arenas', and for all while the bounds are zero. */
PA_INLINE const struct pa_pool_key *pa_key_of(const void *block)
{
    const size_t pool = pa_pool_index(block);

    if (PA_UNLIKELY(pool >= PA_PEEK_FAST(pa_bounds.pool_count)))
        return NULL;
    return PA_NOT_NULL(&pa_tables.keys[pool]);
}

/* The start of a carved block that is neither sampled nor sealed. */
PA_INLINE bool pa_is_ordinary(const struct pa_free_list *list, const struct pa_pool_key *key,
                              const void *block)
{
    const uint32_t offset = (uint32_t)((uintptr_t)block % PA_POOL_SIZE);

    /* Acquire: pairs with the release that sets a limit. */
    if (PA_UNLIKELY(offset * list->reciprocal >= PA_ACQUIRE_FAST(key->limit)))
        return false;
    PA_KEEP_ORDER();
    return PA_LIKELY(PA_PEEK_FAST(key->watched) != (uint16_t)(uintptr_t)block) &&
           PA_LIKELY(!pa_is_sealed(block));
}

PA_INLINE void pa_free(void *block)
{
    const struct pa_pool_key *key = pa_key_of(block);

    if (PA_UNLIKELY(key == NULL)) {
        pa_free_large(block);
        return;
    }

    struct pa_free_list *list = pa_list_at(&pa_thread_heap->cache, PA_PEEK_FAST(key->list));

    if (PA_LIKELY(pa_is_ordinary(list, key, block) && list->room != 0)) {
        pa_list_push(list, block, pa_mark_of(block));
        pa_counter_add(list->allocs + PA_CLASSES, 1);
    } else {
        pa_free_slow(block);
    }
}

#endif
