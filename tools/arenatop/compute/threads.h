/* What each thread has allocated and freed. */
#ifndef ARENATOP_COMPUTE_THREADS_H
#define ARENATOP_COMPUTE_THREADS_H

#include "read/reading.h"

enum { THREAD_ALLOCS, THREAD_FREES, THREAD_REMOTE_FREES, THREAD_COUNTERS };

struct thread {
    uint32_t heap; /* Its entry. */
    uint32_t tid;
    uint64_t counts[THREAD_COUNTERS];
    double rates[THREAD_COUNTERS];
};

/* In the order of their heaps. Row 0 has no tid: it sums the threads that have ended, those that
 * had no heap, and what was inherited at fork. All zero is empty. */
struct threads {
    struct thread *rows;
    size_t count;
    uint64_t time_ns;
};

/* Rates come from the difference to the reading before. */
void threads_update(struct threads *threads, const struct reading *reading);

void threads_free(struct threads *threads);

#endif
