/* Counts the writes to each cache line. The code under study is compiled for ThreadSanitizer, and
 * linked with these hooks in place of its runtime. */
#ifndef PYARENA_BENCH_WATCHER_H
#define PYARENA_BENCH_WATCHER_H

#include <stddef.h>

/* From now on this thread's writes count. `number` is below 64. */
void watcher_join(size_t number);

/* Prints a row for each line that several threads wrote: its distance from `main` in bytes, then
 * its writes and its locks taken, both divided by `unit`. Lines inside blocks are left out. */
void watcher_print(double unit);

#endif
