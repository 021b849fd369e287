/* Every number that decides how much free memory is kept, and for how long, with its reason. */
#ifndef PYARENA_POLICY_LIMITS_H
#define PYARENA_POLICY_LIMITS_H

#include "os/clock.h"

/* Thread caches. Nobody can empty the cache of a thread that sleeps, so the threads share one
 * budget. Beside it each has a minimum, which is half of what glibc's own thread cache can hold. */
#define PA_CACHE_BUDGET_IN_ALL (8 * PA_MIB)
#define PA_CACHE_BUDGET_MAX (4 * PA_MIB)
#define PA_CACHE_BUDGET_MIN (128 * PA_KIB)
/* A list starts short, so that a thread that allocates little touches few pages. It doubles
 * with use up to the first of these sizes, which makes the lock of a batch cheap. One that
 * runs empty after it has overflowed would have gained from more, and doubles up to the second. */
enum { PA_LIST_MIN = 8, PA_LIST_MAX = 2048 };
#define PA_LIST_BATCH_BYTES (32 * PA_KIB)
#define PA_LIST_EARNED_BYTES (256 * PA_KIB)
/* The blocks of draining pools go home in batches of this many. Each may be its pool's last. */
enum { PA_HOMEWARD_BLOCKS = 16 };
/* A transfer list holds what is in flight between a producer and a consumer. */
enum { PA_TRANSFER_SLOTS = 1024 };
#define PA_TRANSFER_BYTES (128 * PA_KIB)
/* A cached block that is not wanted again must not keep its pool in use for ever. */
#define PA_FLUSH_INTERVAL PA_SECOND
/* While new threads replace ended ones at least this often, they inherit their caches. */
#define PA_WARM_HEAP_LIFE (125 * PA_MILLISECOND)

/* Ticks. A busy thread reads the clock once in PA_STRIDE_MAX allocations, which costs it a
 * hundredth of their time, and bounds how long time can stand still after a burst. */
enum { PA_STRIDE_MIN = 2, PA_STRIDE_MAX = 128 };
/* How often snapshots are written, and the reserve is looked at when nothing else prompts it. */
#define PA_TICK_INTERVAL (125 * PA_MILLISECOND)

/* The reserve. The policy looks again each time that a part of the heap has moved this far. */
#define PA_REVIEW_STEP (256 * PA_KIB)
/* Always kept: the huge page that is being filled. */
#define PA_IDLE_FLOOR (2 * PA_MIB)
/* Needs no earning, so that a loop at the edge of a huge page makes no system call. */
#define PA_SPARE_BYTES (2 * PA_MIB)
/* Nor does this part of what is in use: a big heap wavers by more than the spare. */
enum { PA_USED_PER_SPARE = 16 };
/* Memory that is wanted again soon after its release earns this many times as much reserve, so that
 * a program that fills and empties its heap pays for the release about once. */
enum { PA_EARNED_PER_REFAULT = 2 };
/* The reserve only ever refills the heap to its peak of the last PA_PEAK_PERIODS periods. So it
 * does not raise the peak, and it is gone 1.5 s after the work that earned it. */
#define PA_RESERVE_PERIOD (250 * PA_MILLISECOND)
enum { PA_PEAK_PERIODS = 6 };
/* Threads in different arenas of glibc do not peak together, so what they have earned may pass the
 * peak by this much. With the floor, that is within a tenth of glibc's own peak plus 8 MiB. */
#define PA_OVERSHOOT(peak) PA_MIN((peak) / 2, 5 * PA_MIB + (peak) / 10)
/* What has been earned loses this part in each period, and so halves in 11 s. */
enum { PA_EARNED_DECAY = 64 };

/* Sparse pools are visited this often, and thinned at the third visit: after as long as the reserve
 * lasts, so a heap that refills sooner pays nothing. */
#define PA_THINNING_INTERVAL (PA_PEAK_PERIODS * PA_RESERVE_PERIOD / 3)

/* Big blocks. glibc moves them from mappings into its arenas once it has seen one freed, which
 * makes reusing them free of faults. But many of them, spread over several arenas, leave holes that
 * add a quarter to the peak. So while they total more than this, and for a while after, they stay
 * in mappings. */
#define PA_BIG_BLOCK PA_MIB
#define PA_BIG_BLOCKS_IN_ARENAS (128 * PA_MIB)
#define PA_BIG_BLOCKS_MAPPED_FOR (2 * PA_SECOND)

/* Pauses. The kernel takes about 0.1 ms to release a MiB, and 1 to 5 us for each system call. One
 * call to malloc or free releases at most about this much, and visits this many chunks or
 * thins this many pools. */
#define PA_STEP_BYTES (16 * PA_MIB)
enum { PA_STEP_CHUNKS = 256, PA_STEP_POOLS = 1024 };
/* malloc_trim reaches every arena, but visits every free chunk in one pause. There are no more of
 * those than chunks in use, so up to the first of these counts it is preferred to a sweep. Up to
 * the second it is the last resort, when no thread of an arena has come to sweep it in time. */
enum { PA_QUICK_TRIM_CHUNKS = 4096, PA_LONGEST_TRIM_CHUNKS = 16384 };
#define PA_SWEEP_PATIENCE (500 * PA_MILLISECOND)

/* A trim that a reader asks for comes at most this often, and after this many times as long as the
 * last one took. */
#define PA_TRIM_INTERVAL PA_SECOND
enum { PA_WORK_PER_TRIM = 20 };

/* Prefaulting. A process is trusted to fill as much again as it has filled. A forked one is trusted
 * with this part of its own filling, because servers fork many workers that each waste the rest. */
enum { PA_FORKED_DISTRUST = 16 };
/* With this much trust it gets huge pages. With less, or where none fits, it gets up to
 * PA_PREFAULT_BYTES in one system call, which is half the price of the faults. */
#define PA_HUGE_PAGE_TRUST PA_MIB
#define PA_PREFAULT_BYTES (256 * PA_KIB)
/* In glibc's arenas, trust comes from a run of blocks. This part of a run is all that may be spent
 * on speed: on pages that may never be touched, on cached blocks that are longer than was asked,
 * and, with a quarter held back for rounding, on pages ahead of it. */
enum { PA_USED_PER_WASTE = 12 };
/* Any less would not repay the borrowing. */
#define PA_LEAST_PREFAULT_BYTES (32 * PA_KIB)

#endif
