/* All the heaps, and which thread has which. A heap outlives its thread, and serves the next. */
#ifndef PYARENA_THREAD_REGISTRY_H
#define PYARENA_THREAD_REGISTRY_H

#include "thread/heap.h"

/* Start-up only: the first before the tables take the zone, the second once the segment is open. */
void pa_registry_reserve(void);
bool pa_registry_init(uint64_t random);

struct pa_heap *pa_registry_enter_slow(void);
struct pa_heap *pa_registry_enter_to_free_slow(void);
void pa_registry_leave_shared(void);

/* Heaps below the count exist, and never move. */
size_t pa_registry_count(void);
struct pa_heap *pa_registry_heap(size_t index);
size_t pa_registry_threads(void);

/* How many bytes each heap may cache, with this many threads. */
size_t pa_registry_cache_budget(void);

/* For a heap that has no entry in the segment: moves its counts to the shared heap's, unless that
 * is busy. */
void pa_registry_show_counts(struct pa_heap *heap);

/* Empties the transfer lists, and the caches that no running thread owns. */
void pa_registry_flush_unowned(void);

/* Empties the caches that ended threads left for others, if no new thread has come lately. */
void pa_registry_cool(uint64_t now);

/* In a child, after the bins are repaired: keeps the caller's heap, and restarts every counter so
 * that the inherited blocks count as allocated by the shared heap. */
void pa_registry_after_fork(uint64_t random);

/* A heap that the caller may use until pa_heap_leave: its own, or else the shared one. */
PA_INLINE struct pa_heap *pa_heap_enter(void)
{
    return PA_LIKELY(pa_thread_heap != &pa_no_heap) ? pa_thread_heap : pa_registry_enter_slow();
}

/* The same, but a thread is not given a heap for the few frees that come as it ends. */
PA_INLINE struct pa_heap *pa_heap_enter_to_free(void)
{
    return PA_LIKELY(pa_thread_heap != &pa_no_heap) ? pa_thread_heap
                                                    : pa_registry_enter_to_free_slow();
}

PA_INLINE void pa_heap_leave(const struct pa_heap *heap)
{
    if (PA_UNLIKELY(pa_heap_is_shared(heap)))
        pa_registry_leave_shared();
}

#endif
