/* The work that time brings, and the countdown to it. There is no thread for that work, so every
 * few calls one leaves the fast path, looks at the clock, and perhaps takes a sample.
 *
 * Samples fall at random among the bytes allocated. So that one countdown of calls can serve every
 * class, each call stands for a window of PA_WINDOW bytes, of which its block fills the start. A
 * sample that falls in the rest of a window is dropped, which leaves every block its right odds. */
#ifndef PYARENA_HEAP_TICK_H
#define PYARENA_HEAP_TICK_H

#include "thread/heap.h"

#define PA_WINDOW PA_MEDIUM_MAX

/* Has the policy review the heap if it has moved. May empty the heap's cache. */
void pa_tick(struct pa_heap *heap);

/* Counts a call on a slow path, and says whether to sample its block. `size` is 0 for a free. */
bool pa_tick_count_slow(struct pa_heap *heap, size_t size);

/* The inline path has run the countdown out, with a request of `size` bytes. If neither a sample
 * nor the clock calls for work, this renews the countdown so that the call can be tried again. */
bool pa_tick_skip(struct pa_heap *heap, size_t size);

PA_INLINE bool pa_tick_count(struct pa_heap *heap, size_t size)
{
    if (PA_UNLIKELY(heap->countdown <= 0 || heap->long_gap <= size ||
                    heap->cache.ledger.wants_review))
        return pa_tick_count_slow(heap, size);
    heap->countdown--;
    heap->long_gap -= size > PA_WINDOW ? size : 0;
    return false;
}

/* In a child, whose rings start empty. */
void pa_tick_after_fork(void);

#endif
