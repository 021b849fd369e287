/* Time, without a system call. */
#ifndef PYARENA_OS_CLOCK_H
#define PYARENA_OS_CLOCK_H

#include <time.h>

#include "os/compiler.h"

#define PA_MILLISECOND UINT64_C(1000000)
#define PA_SECOND (1000 * PA_MILLISECOND)

/* Start-up points this at libc's own function, past any preloaded one that fakes time or allocates.
 * Tests point it at a clock that they control. */
extern PA_HIDDEN int (*pa_clock_source)(clockid_t, struct timespec *);

PA_INLINE uint64_t pa_clock_read(clockid_t clock)
{
    struct timespec now = {0, 0};

    pa_clock_source(clock, &now);
    return (uint64_t)now.tv_sec * PA_SECOND + (uint64_t)now.tv_nsec;
}

/* Monotonic nanoseconds, good to a few milliseconds. The vDSO serves the coarse clock whatever the
 * machine's clock source is. */
PA_INLINE uint64_t pa_clock_now(void)
{
    return pa_clock_read(CLOCK_MONOTONIC_COARSE);
}

#endif
