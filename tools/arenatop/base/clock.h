#ifndef ARENATOP_BASE_CLOCK_H
#define ARENATOP_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

#define SECOND_NS UINT64_C(1000000000)

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND_NS + (uint64_t)now.tv_nsec;
}

static inline double seconds_of(uint64_t nanoseconds)
{
    return (double)nanoseconds / (double)SECOND_NS;
}

#endif
