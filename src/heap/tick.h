/* The work that time brings. There is no thread for it, so slow paths look at the clock. */
#ifndef PYARENA_HEAP_TICK_H
#define PYARENA_HEAP_TICK_H

#include "heap/heap.h"

/* May empty the heap's caches. */
void pa_tick(struct pa_heap *heap);

/* Has every heap empty its caches at its next tick. */
void pa_tick_request_flush(void);

/* In a child, whose rings start empty. */
void pa_tick_after_fork(void);

#endif
