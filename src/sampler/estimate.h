/* The arithmetic of sampling, in integers: the host's floating-point state is never touched. */
#ifndef PYARENA_SAMPLER_ESTIMATE_H
#define PYARENA_SAMPLER_ESTIMATE_H

#include "os/compiler.h"

/* Turns 64 random bits into an exponential draw of mean `interval`, rounded up. A block of Z bytes
 * then holds the end of a gap with probability 1 - exp(-Z / interval), whatever came before it. */
uint64_t pa_estimate_gap(uint64_t interval, uint64_t bits);

/* The bytes that a sampled block stands for: its size over that probability. Random `bits` round it
 * up or down, which keeps even a tiny interval unbiased. */
uint64_t pa_estimate_weight(uint64_t interval, uint64_t size, uint64_t bits);

/* Turns 64 random bits into a number below `bound`. */
PA_INLINE uint64_t pa_estimate_below(uint64_t bound, uint64_t bits)
{
    return (uint64_t)((unsigned __int128)bound * bits >> 64);
}

#endif
