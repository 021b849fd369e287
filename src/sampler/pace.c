#include "sampler/pace.h"

#include "os/clock.h"
#include "sampler/estimate.h"
#include "util/random.h"
#include "util/seal.h"
#include "util/settings.h"

#define PERIOD (250 * PA_MILLISECOND)

/* Costs are in system calls, of about a quarter of a microsecond. */
enum { SAMPLE_COST = 8, BUDGET = 1024 * SAMPLE_COST, MOST_DOUBLINGS = 12 };

static PA_THREAD_LOCAL struct {
    uint64_t random;
    uint64_t period_start;
    uint32_t spent;
    uint32_t doublings;
} pace;

/* Relaxed: it publishes nothing. */
static uint64_t threads_seeded;

static uint64_t interval_now(void)
{
    if (pace.doublings == 0 && pace.spent < BUDGET)
        return pa_settings.sample_interval;

    const uint64_t now = pa_clock_now();
    const uint64_t periods = (now - pace.period_start) / PERIOD;

    if (periods != 0 || pace.spent >= BUDGET) {
        if (periods == 0)
            pace.doublings = PA_MIN(pace.doublings + 1, MOST_DOUBLINGS);
        else if (pace.spent < BUDGET / 2)
            pace.doublings = (uint32_t)pa_subtract_or_zero(pace.doublings, periods);
        pace.period_start = now;
        pace.spent = 0;
    }
    return pa_settings.sample_interval << pace.doublings;
}

/* The odds of a sample are its size over its weight. `weight` is what it stands for so far. */
static uint64_t draw(size_t size, uint64_t weight, uint64_t interval)
{
    if (pace.random == 0)
        pace.random = pa_seal_secret * __atomic_add_fetch(&threads_seeded, 1, __ATOMIC_RELAXED) ^
                      pa_clock_now();

    const uint64_t new_weight = pa_estimate_weight(interval, size, pa_random_next(&pace.random));

    return pa_estimate_below(new_weight, pa_random_next(&pace.random)) < weight ? interval : 0;
}

uint64_t pa_pace_keep_block(size_t size)
{
    const uint64_t interval = interval_now();

    if (interval == pa_settings.sample_interval)
        return interval;
    return draw(size, pa_estimate_weight(pa_settings.sample_interval, size, 0), interval);
}

uint64_t pa_pace_pick_mapping(size_t size)
{
    return draw(size, size, interval_now());
}

void pa_pace_spend(uint32_t system_calls)
{
    if (!pa_settings.sample_was_set)
        pace.spent += SAMPLE_COST + system_calls;
}
