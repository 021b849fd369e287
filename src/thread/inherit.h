/* A child's counters. The parent's are in a segment that is not the child's to read, so the live
 * counts are worked out afresh: what is out of the pools and glibc, less what is cached. */
#ifndef PYARENA_THREAD_INHERIT_H
#define PYARENA_THREAD_INHERIT_H

#include "thread/heap.h"

/* Restarts each heap's counters in `own_counters`, with the inherited blocks counted as allocated
 * by the first. The bins have been repaired, and no other thread runs. */
void pa_inherit_counts(struct pa_heap *heaps, size_t count);

#endif
