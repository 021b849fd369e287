/* Quick random numbers, for sampling. Not for secrets. */
#ifndef PYARENA_UTIL_RANDOM_H
#define PYARENA_UTIL_RANDOM_H

#include "os/compiler.h"

/* Any state will do. */
PA_INLINE uint64_t pa_random_next(uint64_t *state)
{
    *state += UINT64_C(0x9e3779b97f4a7c15);

    const unsigned __int128 product =
        (unsigned __int128)*state * (*state ^ UINT64_C(0xd1342543de82ef95));

    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

#endif
