#include "policy/reserve.h"

static void end_periods(struct pa_reserve *reserve, size_t used, uint64_t now)
{
    const uint64_t ended = pa_subtract_or_zero(now, reserve->period_start) / PA_RESERVE_PERIOD;

    reserve->period_start += ended * PA_RESERVE_PERIOD;
    reserve->earned -= reserve->earned / PA_EARNED_DECAY * PA_MIN(ended, PA_EARNED_DECAY);
    /* A process that has slept on its reserve may be waking to use it, so no one sleep ends it. */
    for (uint64_t left = PA_MIN(ended, PA_PEAK_PERIODS / 2); left > 0; left--) {
        reserve->period = (reserve->period + 1) % PA_PEAK_PERIODS;
        reserve->periods[reserve->period] = (struct pa_range){used, used};
        for (size_t half = 0; half < PA_HALVES; half++)
            reserve->released[half] -= reserve->released[half] / PA_PEAK_PERIODS;
    }
}

static struct pa_range widened(struct pa_range range, struct pa_range other)
{
    return (struct pa_range){PA_MIN(range.trough, other.trough), PA_MAX(range.peak, other.peak)};
}

void pa_reserve_update(struct pa_reserve *reserve, size_t used, const size_t fresh[PA_HALVES],
                       uint64_t now)
{
    end_periods(reserve, used, now);
    reserve->recent = (struct pa_range){used, used};
    reserve->periods[reserve->period] = widened(reserve->periods[reserve->period], reserve->recent);
    for (size_t period = 0; period < PA_PEAK_PERIODS; period++)
        reserve->recent = widened(reserve->recent, reserve->periods[period]);
    for (size_t half = 0; half < PA_HALVES; half++) {
        const size_t refaulted =
            PA_MIN(fresh[half] - reserve->fresh[half], reserve->released[half]);

        reserve->fresh[half] = fresh[half];
        reserve->released[half] -= refaulted;
        if (reserve->earned < PA_EARNED_PER_REFAULT * reserve->recent.peak)
            reserve->earned += PA_EARNED_PER_REFAULT * refaulted;
    }
}

size_t pa_reserve_allowed(const struct pa_reserve *reserve, size_t used, size_t overshoot)
{
    const size_t swing = reserve->recent.peak - reserve->recent.trough;
    const size_t ceiling = reserve->recent.peak + PA_MIN(PA_MIN(reserve->earned, swing), overshoot);
    const size_t deserved = PA_SPARE_BYTES + used / PA_USED_PER_SPARE + reserve->earned;

    return PA_IDLE_FLOOR + PA_MIN(deserved, ceiling - used);
}
