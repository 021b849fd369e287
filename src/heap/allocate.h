/* The allocator's operations, with the fast paths inline. `caller` is the return address that a
 * sample would name. Failure is NULL with errno set; free never changes errno. */
#ifndef PYARENA_HEAP_ALLOCATE_H
#define PYARENA_HEAP_ALLOCATE_H

#include "heap/heap.h"
#include "small/tables.h"
#include "util/gate.h"

void *pa_allocate_other(size_t size, const void *caller);
void pa_free_slow(void *block);
void pa_free_large(void *block);

void *pa_allocate_zeroed(size_t count, size_t size, const void *caller);
/* `alignment` is a power of two. */
void *pa_allocate_aligned(size_t alignment, size_t size, const void *caller);
void *pa_reallocate(void *block, size_t size, const void *caller);
size_t pa_usable_size(void *block);

/* Gives back all that can be given, and says whether there was any. */
bool pa_trim(size_t pad);

/* Serves small blocks and the front's alike. Returns NULL if pa_allocate_other must serve. Trying
 * again after that is harmless. */
PA_INLINE void *pa_try_allocate(size_t size)
{
    if (PA_UNLIKELY(size >= PA_PEEK_FAST(pa_gate.stacked_span)))
        return NULL;

    struct pa_heap *heap = pa_thread_heap;
    const size_t cache = heap->cache_of[size];
    void **top = heap->tops[cache];
    const pa_word *block = *top;

    if (PA_UNLIKELY(block[0] != PA_FREE_MARK) ||
        PA_UNLIKELY(pa_falls_below_zero(&heap->countdowns[cache])))
        return NULL;
    return pa_heap_pop(heap, cache, top);
}

PA_INLINE void *pa_allocate(size_t size, const void *caller)
{
    void *block = pa_try_allocate(size);

    return PA_LIKELY(block != NULL) ? block : pa_allocate_other(size, caller);
}

/* NULL for a pointer that is not the arenas', and for all while the gate is closed. */
PA_INLINE const struct pa_pool_key *pa_key_of(const void *block)
{
    const size_t pool = pa_pool_index(block);

    if (PA_UNLIKELY(pool >= PA_PEEK_FAST(pa_gate.pool_count)))
        return NULL;
    return PA_NOT_NULL(&pa_tables.keys[pool]);
}

/* The start of a carved block that is neither sampled nor marked as free. */
PA_INLINE bool pa_is_ordinary(const struct pa_heap *heap, const struct pa_pool_key *key,
                              size_t size_class, const void *block)
{
    const uint32_t offset = (uint32_t)((uintptr_t)block % PA_POOL_SIZE);

    /* Acquire: pairs with the release that sets a limit. */
    if (PA_UNLIKELY(offset * heap->reciprocals[size_class] >= PA_ACQUIRE_FAST(key->limit)))
        return false;
    PA_KEEP_ORDER();
    return PA_LIKELY(PA_PEEK_FAST(key->watched) != (uint16_t)(uintptr_t)block) &&
           PA_LIKELY(((const pa_word *)block)[1] != PA_FREE_MARK);
}

PA_INLINE void pa_free(void *block)
{
    const struct pa_pool_key *key = pa_key_of(block);

    if (PA_UNLIKELY(key == NULL)) {
        pa_free_large(block);
        return;
    }

    struct pa_heap *heap = pa_thread_heap;
    const size_t size_class = key->size_class;
    void **top = heap->tops[size_class];

    /* *(array + index) saves GCC an instruction over array[index]. */
    if (PA_LIKELY(pa_is_ordinary(heap, key, size_class, block) &&
                  top != *(heap->floors + size_class)))
        pa_heap_push(heap, size_class, top, block);
    else
        pa_free_slow(block);
}

#endif
