/* The timed loads. Each does work fixed by `count` and returns a checksum of what it read back from
 * its blocks, which is the same under every correct allocator. loads.c says what `count` counts. */
#ifndef PYARENA_BENCH_LOADS_H
#define PYARENA_BENCH_LOADS_H

#include <stddef.h>
#include <stdint.h>

/* one_thread.c */
uint64_t load_pairs(size_t count);
uint64_t load_churn(size_t count);
uint64_t load_churn_wide(size_t count);
uint64_t load_tree(size_t count);
uint64_t load_bursts(size_t count);
uint64_t load_realloc(size_t count);
uint64_t load_refill(size_t count);
uint64_t load_big_heap(size_t count);

/* threads.c */
uint64_t load_producer_consumer(size_t count);
uint64_t load_messages(size_t count);
uint64_t load_server(size_t count);
uint64_t load_straddle(size_t count);
uint64_t load_churn_even(size_t count);
uint64_t load_crowd(size_t count);
uint64_t load_big_churn(size_t count);
uint64_t load_buffers(size_t count);
uint64_t load_many_threads(size_t count);

/* swings.c */
uint64_t load_swing(size_t count);
uint64_t load_swing_crowd(size_t count);
uint64_t load_big_buffers(size_t count);

/* processes.c */
uint64_t load_start(size_t count);
uint64_t load_fork(size_t count);

#endif
