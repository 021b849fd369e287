/* A heap: one thread's cache, counters and countdown. */
#ifndef PYARENA_THREAD_HEAP_H
#define PYARENA_THREAD_HEAP_H

#include <pthread.h>

#include "cache/cache.h"
#include "policy/growth.h"
#include "sampler/pace.h"

/* Only its thread writes a heap, but for the fields that the registry's lock guards. */
struct pa_heap {
    _Alignas(2 * PA_CACHE_LINE) struct pa_cache cache;

    int32_t countdown; /* Calls before the next that may sample or tick: see heap/tick.h. */
    uint32_t stride;   /* The longest countdown. */
    uint64_t gap;      /* Bytes from the countdown's end to the next sample. */
    uint64_t long_gap; /* The same for blocks that are too long for malloc's inline path. */
    uint64_t random;
    uint64_t ticked_at;
    uint64_t flushed_at;
    struct pa_growth growth;
    struct pa_pace last_pace; /* Of the last thread to end on it. */

    /* The registry's lock guards these. */
    bool in_use;
    bool is_warm; /* Vacant, with its cache kept for the next thread. */
    pthread_t last_thread;
    struct pa_heap *next_vacant;
    pthread_mutex_t alive; /* Robust, and held by the thread, so that its end can be noticed. */

    struct pa_heap_entry own_counters; /* Used while the segment has no entry for the heap. */
};

/* Stands in before a thread has a heap and after it has ended. Its lists are closed, so every call
 * takes a slow path and nothing writes to it. */
extern PA_HIDDEN const struct pa_heap pa_no_heap;

extern PA_HIDDEN PA_THREAD_LOCAL struct pa_heap *pa_thread_heap;

/* Heap 0 serves, under a lock, the threads that have none. It neither caches nor samples. */
PA_INLINE bool pa_heap_is_shared(const struct pa_heap *heap)
{
    return heap->cache.index == 0;
}

/* The heap is all zero. */
void pa_heap_init(struct pa_heap *heap, size_t index);

/* The bytes up to and including the next sampled one. */
uint64_t pa_heap_draw_gap(struct pa_heap *heap);

void pa_heap_restart_sampling(struct pa_heap *heap, uint64_t random);

#endif
