#ifndef ARENATOP_BASE_NUMBER_H
#define ARENATOP_BASE_NUMBER_H

#include <stdint.h>

/* -1, 0 or 1, for sorting. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static inline uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* a - b, stopping at zero. */
static inline uint64_t excess(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

static inline double share_of(uint64_t part, uint64_t whole)
{
    return whole == 0 ? 0 : (double)smaller(part, whole) / (double)whole;
}

/* A figure that was computed from untrusted ones, as a count. */
static inline uint64_t whole_number(double value)
{
    return value >= 0x1p63 ? UINT64_C(1) << 63 : value > 0 ? (uint64_t)(value + 0.5) : 0;
}

static inline int clamp(int value, int low, int high)
{
    return value > high && high >= low ? high : value < low || high < low ? low : value;
}

#endif
