#include "util/reserve.h"

void pa_reserve_note_wanted(struct pa_reserve *reserve, size_t bytes)
{
    const size_t regretted = PA_MIN(bytes, reserve->released);

    reserve->released -= regretted;
    reserve->allowance += regretted;
}

static size_t halved(size_t bytes, uint64_t times)
{
    return times < 64 ? bytes >> times : 0;
}

void pa_reserve_decay(struct pa_reserve *reserve, size_t level, uint64_t now)
{
    const uint64_t periods = pa_subtract_or_zero(now, reserve->period_start) / PA_RESERVE_PERIOD;

    if (periods == 0)
        return;

    /* Only the first of them can have seen any work, or this would have been called sooner. */
    const size_t swing = reserve->highest - reserve->lowest;
    const size_t justified = PA_MAX(reserve->allowance / 2, PA_MIN(reserve->allowance, swing));

    reserve->allowance = halved(justified, periods - 1);
    reserve->released = halved(reserve->released, periods);
    reserve->lowest = level;
    reserve->highest = level;
    reserve->period_start = now;
}
