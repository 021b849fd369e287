/* The front of a heap's large cache: the shortest large blocks, stacked just as small ones are.
 *
 * So malloc's fast path serves both, and need not guess on which side of 512 B a request falls. In
 * a program that mixes them, a wrong guess costs as much as the rest of the call. What does not fit
 * here, and every aligned request, goes on to the cache proper. */
#ifndef PYARENA_HEAP_FRONT_H
#define PYARENA_HEAP_FRONT_H

#include "heap/heap.h"

struct pa_front_contents {
    size_t blocks;
    size_t bytes;
};

/* `size` is a large one, here and below. */
PA_INLINE bool pa_front_can_serve(const struct pa_heap *heap, size_t size)
{
    return size <= PA_FRONT_MAX && *heap->tops[heap->cache_of[size]] != PA_NO_BLOCK;
}

/* Takes and counts a block, unless it is unfit or there is no room. */
PA_INLINE bool pa_front_push(struct pa_heap *heap, void *block, size_t usable)
{
    if (usable > PA_FRONT_MAX)
        return false;

    const size_t cache = heap->cache_of[usable];
    void **top = heap->tops[cache];
    struct pa_heap_entry *counters = heap->counters;

    if (top == heap->floors[cache] || usable != pa_front_size(cache - PA_CLASSES) ||
        pa_large_is_marked(block))
        return false;
    pa_counter_add(&counters->large_frees, 1);
    pa_counter_add(&counters->large_free_bytes, usable);
    pa_counter_add(&counters->front_bytes, usable);
    pa_heap_stack(heap, cache, top, block);
    return true;
}

/* The heap has wanted a block of this size, so lets the front take such blocks. */
void pa_front_open(struct pa_heap *heap, size_t size);

/* Gives the blocks back to glibc. No more are taken until the heap wants them again. */
void pa_front_close(struct pa_heap *heap);

struct pa_front_contents pa_front_contents(struct pa_heap *heap);

/* Any thread may ask. While the owner runs, a block can be missed but not imagined. */
bool pa_front_holds(struct pa_heap *heap, const void *block, size_t usable);

#endif
