#include "sampler/past.h"

#include "telemetry/segment.h"
#include "util/settings.h"

static uint32_t published;

static struct pa_past_entry *entry_of(const struct pa_past *past)
{
    return past->place == 0 || past->place == PA_PAST_LOST
               ? NULL
               : pa_segment_entry(PA_TABLE_PASTS, past->place - 1);
}

/* The sums are read back from the segment, but decide nothing. */
static void add_to_level(uint32_t *points, unsigned shift, uint64_t units, const uint64_t times[3])
{
    const uint64_t born = times[0] >> shift;
    const uint64_t updated = times[1] >> shift;
    const uint64_t latest = times[2] >> shift;

    for (uint64_t moment = latest;
         latest - moment < PA_PAST_POINTS && moment > PA_MIN(born, updated); moment--) {
        uint32_t *point = &points[moment % PA_PAST_POINTS];
        const uint64_t sum = (moment > updated ? 0 : *point) + (moment > born ? units : 0);

        *point = (uint32_t)PA_MIN(sum, UINT32_MAX);
    }
}

void pa_past_add(struct pa_past *past, uint64_t weight, uint64_t born, uint64_t now)
{
    const uint64_t life = pa_subtract_or_zero(now, born);
    const uint64_t unit = pa_past_unit(pa_settings.sample_interval);

    if (life <= pa_shortest_life_ns(now))
        return;
    /* Another thread may have read the clock later, and come here first. */
    now = PA_MAX(now, past->updated);
    if (life > past->longest_life || now - past->longest_ended > 2 * past->longest_life) {
        past->longest_life = life;
        past->longest_ended = now;
    }
    if (past->place == 0)
        past->place =
            pa_segment_entry(PA_TABLE_PASTS, published) != NULL ? ++published : PA_PAST_LOST;

    struct pa_past_entry *entry = entry_of(past);

    for (size_t level = 0; entry != NULL && level < PA_PAST_LEVELS; level++)
        add_to_level(entry->freed[level], pa_past_shift(level), (weight + unit / 2) / unit,
                     (const uint64_t[]){born, past->updated, now});
    past->updated = now;
    if (entry != NULL)
        entry->updated_ns = now;
}

void pa_past_clear(struct pa_past *past)
{
    struct pa_past_entry *entry = entry_of(past);

    if (entry != NULL)
        *entry = (struct pa_past_entry){0};
    *past = (struct pa_past){.place = entry != NULL ? past->place : 0};
}

void pa_pasts_restart(void)
{
    published = 0;
}
