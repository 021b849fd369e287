#include "sampler/pace.h"

#include "os/clock.h"
#include "sampler/estimate.h"
#include "util/random.h"
#include "util/seal.h"
#include "util/settings.h"

#define PERIOD (250 * PA_MILLISECOND)

/* Costs are in system calls, of about a quarter of a microsecond. */
enum { SAMPLE_COST = 8, BUDGET = 1024 * SAMPLE_COST, MOST_DOUBLINGS = 12 };

/* Once the process has spent the first of these in a period, a thread's budget is the second. */
enum { PROCESS_BUDGET = 4 * BUDGET, CROWDED_BUDGET = BUDGET / 16 };

PA_THREAD_LOCAL struct pa_pace pa_pace;
static PA_THREAD_LOCAL uint64_t random_state;

/* Written under the sampler's lock. `crowded_until` may be read without it. */
static struct {
    uint64_t period_start;
    uint64_t spent;
    uint64_t crowded_until;
} process;

/* Relaxed: it publishes nothing. */
static uint64_t threads_seeded;

static uint64_t interval_now(void)
{
    if (pa_pace.doublings == 0 && pa_pace.spent < CROWDED_BUDGET)
        return pa_settings.sample_interval;

    const uint64_t now = pa_clock_now();
    const uint64_t periods = (now - pa_pace.period_start) / PERIOD;
    const uint32_t budget = now < PA_PEEK(process.crowded_until) ? CROWDED_BUDGET : BUDGET;

    if (periods != 0 || pa_pace.spent >= budget) {
        if (periods == 0)
            pa_pace.doublings = PA_MIN(pa_pace.doublings + 1, MOST_DOUBLINGS);
        else if (pa_pace.spent < budget / 2)
            pa_pace.doublings = (uint32_t)pa_subtract_or_zero(pa_pace.doublings, periods);
        pa_pace.period_start = now;
        pa_pace.spent = 0;
    }
    return pa_settings.sample_interval << pa_pace.doublings;
}

/* The odds of a sample are its size over its weight. `weight` is what it stands for so far. */
static uint64_t draw(size_t size, uint64_t weight, uint64_t interval)
{
    if (random_state == 0)
        random_state = pa_seal_secret * __atomic_add_fetch(&threads_seeded, 1, __ATOMIC_RELAXED) ^
                       pa_clock_now();

    const uint64_t new_weight = pa_estimate_weight(interval, size, pa_random_next(&random_state));

    return pa_estimate_below(new_weight, pa_random_next(&random_state)) < weight ? interval : 0;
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
    if (pa_settings.sample_was_set)
        return;

    const uint64_t now = pa_clock_now();

    if (now - process.period_start >= PERIOD) {
        process.period_start = now;
        process.spent = 0;
    }
    pa_pace.spent += SAMPLE_COST + system_calls;
    process.spent += SAMPLE_COST + system_calls;
    if (process.spent >= PROCESS_BUDGET &&
        process.crowded_until != process.period_start + 2 * PERIOD)
        PA_POKE(process.crowded_until, process.period_start + 2 * PERIOD);
}
