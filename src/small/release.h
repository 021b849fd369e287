/* Giving empty pools back to the kernel. Their addresses stay ours. */
#ifndef PYARENA_SMALL_RELEASE_H
#define PYARENA_SMALL_RELEASE_H

#include "os/compiler.h"

/* What stays resident in any case, so that a loop at an arena's edge makes no system call. */
#define PA_SPARE_BYTES (4 * PA_MIB)

/* Releases what the reserve has no room for. Hold the arenas' lock; it may be let go meanwhile. */
void pa_release_excess(void);

/* The rest take the lock themselves. */

/* Lets the reserve shrink with time. */
void pa_release_decay(uint64_t now);

/* glibc has grown by `bytes`: gives up as much of a big reserve, so that the two do not add up. */
void pa_release_yield(size_t bytes);

/* Releases everything, and returns how many bytes that was. */
size_t pa_release_all(void);

#endif
