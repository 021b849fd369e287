/* How much of its filesystem a segment may take. That is the host's, and is often small.
 *
 * Inside malloc no call may ask how full it is, so a process settles this once, as it makes its
 * file. The n-th segment gets a share that falls with n. Each one counts all the older ones that
 * still exist, so however processes come and go, the allowances sum to no more than the shares. */
#ifndef PYARENA_TELEMETRY_ALLOWANCE_H
#define PYARENA_TELEMETRY_ALLOWANCE_H

#include "os/compiler.h"

/* Enough for the header, two heaps, two arenas and two snapshots. */
#define PA_LEAST_ALLOWANCE (8 * PA_KIB)

/* All segments together take an eighth of the filesystem. An eighth of that is for dead ones. */
PA_INLINE uint64_t pa_allowance_of_the_dead(uint64_t filesystem_bytes)
{
    return filesystem_bytes / 64;
}

/* Whole pages for the segment that is the `rank`th, counting from 1; or 0 if there is no room. */
size_t pa_allowance(uint64_t filesystem_bytes, uint64_t used_bytes, size_t rank);

#endif
