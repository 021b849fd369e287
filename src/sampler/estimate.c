#include "sampler/estimate.h"

/* Fractions have 32 binary places. */
#define ONE (UINT64_C(1) << 32)
#define LN_2 UINT64_C(2977044472)

/* A block of this many intervals is missed less often than a fraction can tell. */
enum { CERTAIN = 23 };

static uint64_t times(uint64_t number, uint64_t fraction)
{
    return (uint64_t)((unsigned __int128)number * fraction >> 32);
}

static uint64_t times_rounded(uint64_t number, uint64_t fraction, uint64_t bits)
{
    return (uint64_t)(((unsigned __int128)number * fraction + bits % ONE) >> 32);
}

/* -ln(m) for 1/2 <= m < 1, as 2 atanh(z). With z at most 1/3, six terms leave an error of 1e-7. */
static uint64_t minus_log(uint64_t m)
{
    const uint64_t z = ((ONE - m) << 32) / (ONE + m);
    const uint64_t z2 = z * z >> 32;
    const uint64_t z4 = z2 * z2 >> 32;
    const uint64_t first = ONE + z2 / 3;
    const uint64_t second = ONE / 5 + z2 / 7;
    const uint64_t third = ONE / 9 + z2 / 11;

    return z * (first + (z4 * (second + (z4 * third >> 32)) >> 32)) >> 31;
}

uint64_t pa_estimate_gap(uint64_t interval, uint64_t bits)
{
    const unsigned halvings = 63 - pa_highest_bit(bits | 1);
    const uint64_t mantissa = (bits | 1) << halvings >> 32;

    return times(interval, halvings * LN_2 + minus_log(mantissa)) + 1;
}

/* x / (1 - exp(-x)) for x up to 1, by its Bernoulli series. The next term is under 1e-6. */
static uint64_t weight_ratio(uint64_t x)
{
    const uint64_t x2 = times(x, x);
    const uint64_t x4 = times(x2, x2);

    return ONE + x / 2 + x2 / 12 - x4 / 720 + times(x4, x2) / 30240;
}

static uint64_t exp_minus(uint64_t x)
{
    const uint64_t rest = x % LN_2;

    /* exp(-r) = 1 - r / weight_ratio(r). */
    return (ONE - (rest << 32) / weight_ratio(rest)) >> (x / LN_2);
}

uint64_t pa_estimate_weight(uint64_t interval, uint64_t size, uint64_t bits)
{
    /* Nearly every sample: the terms left out come to 2e-5 of the weight at most. */
    if (size <= interval / 64)
        return interval + size / 2;
    if (size >= CERTAIN * interval)
        return size;

    const uint64_t x = times(size, UINT64_MAX / interval);

    if (x <= ONE)
        return times_rounded(interval, weight_ratio(x), bits);
    return times_rounded(size, UINT64_MAX / (ONE - exp_minus(x)) + 1, bits);
}
