/* A counting filter of the sampled large blocks, which tells free that most others are not one. */
#ifndef PYARENA_SAMPLER_LARGE_FILTER_H
#define PYARENA_SAMPLER_LARGE_FILTER_H

#include "os/compiler.h"

enum { PA_LARGE_FILTER_BITS = 13 };

/* How many such blocks hash to each place. samples.c writes it, under the sampler's lock. */
extern PA_HIDDEN uint16_t pa_large_filter[1 << PA_LARGE_FILTER_BITS];

PA_INLINE size_t pa_large_filter_place(const void *block)
{
    return (uintptr_t)block * UINT64_C(0x9e3779b97f4a7c15) >> (64 - PA_LARGE_FILTER_BITS);
}

PA_INLINE bool pa_sampler_may_hold_large(const void *block)
{
    return PA_PEEK_FAST(pa_large_filter[pa_large_filter_place(block)]) != 0;
}

#endif
