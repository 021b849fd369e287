#include "compute/part_growth.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/number.h"
#include "compute/site_rank.h"
#include "compute/staircase.h"

static double seconds_known(const struct timeline *timeline, int series)
{
    return timeline_end(timeline) - timeline_trend_start(timeline, series);
}

/* What a series gained in one third of the time that its trend covers. */
static double gain_in_third(const struct timeline *timeline, int series, int third)
{
    const double start = timeline_trend_start(timeline, series);
    const double length = seconds_known(timeline, series) / 3;

    if (length < 0.5)
        return 0;
    return timeline_value(timeline, series, start + (third + 1) * length) -
           timeline_value(timeline, series, start + third * length);
}

/* Of the whole that the series is a part of. Empty pools come and go in big steps, which would
 * drown a slow leak. */
static double net_gain_in_third(const struct timeline *timeline, int series, int third)
{
    const bool is_resident = series >= SERIES_RESIDENT;

    return gain_in_third(timeline, is_resident ? SERIES_RSS : SERIES_HEAP, third) -
           gain_in_third(timeline,
                         is_resident ? resident_series(PART_EMPTY) : part_series(PART_EMPTY),
                         third);
}

static bool is_step(double middle, double last)
{
    return fmin(middle, last) <= fmax(middle, last) / 5;
}

/* The first third is not judged, since it may hold the program's start. */
static struct gain steady_gain(const struct timeline *timeline, int series)
{
    const double middle = gain_in_third(timeline, series, 1);
    const double last = gain_in_third(timeline, series, 2);
    const double net_last = net_gain_in_third(timeline, series, 2);
    const bool only_moves = net_last < last / 2; /* From another part. */
    const bool is_minor = middle + last < (net_gain_in_third(timeline, series, 1) + net_last) / 8;

    if (is_step(middle, last) || only_moves || is_minor)
        return (struct gain){0};
    return (struct gain){(middle + last) / (seconds_known(timeline, series) * 2 / 3),
                         fmin(gain_in_third(timeline, series, 0), (middle + last) / 2) + middle +
                             last};
}

static double steady_loss(const struct timeline *timeline)
{
    const double middle = -gain_in_third(timeline, SERIES_HEAP, 1);
    const double last = -gain_in_third(timeline, SERIES_HEAP, 2);

    return is_step(middle, last) ? 0
                                 : (middle + last) / (seconds_known(timeline, SERIES_HEAP) * 2 / 3);
}

/* Samples know when they were made, and how much of them is resident. */
static struct gain gain_of_samples(const struct reading *reading, int size_class)
{
    const struct site_query query = {
        .order = SITE_BY_GROWTH, .size_class = size_class, .is_lumped = true, .is_brief = true};
    struct gain gain = {0};
    struct site_row *rows;

    if (sites_rank(reading, &query, &rows) > 0) {
        gain.rate = rows->by[SITE_BY_GROWTH].value;
        gain.bytes = gain.rate * rows->growth_seconds;
    }
    free(rows);
    return gain;
}

static bool threads_have_ended(const struct reading *reading)
{
    struct pa_heap_entry heap;

    for (uint32_t i = 1; i < reading_count(reading, PA_TABLE_HEAPS); i++) {
        reading_entry(reading, PA_TABLE_HEAPS, i, &heap, sizeof heap);
        if (heap.state == PA_HEAP_VACANT || heap.earlier_allocs != 0)
            return true;
    }
    return false;
}

static int by_time(const void *left, const void *right)
{
    return COMPARE(((const struct step *)left)->time, ((const struct step *)right)->time);
}

/* Threads that come and go would look like growth for as long as each lives. So where some are
 * known to have ended, the living ones must reach back over half of the process's life. */
static struct gain gain_of_stacks(const struct reading *reading)
{
    const struct buffer *stacks = &reading->extras[EXTRA_STACKS];
    const double end = seconds_of(reading->seen.survey.time_ns);
    struct step *steps =
        must_have(calloc(stacks->size / sizeof(struct stack_pages) + 1, sizeof *steps));
    struct staircase stairs = {steps, 0, 0, end, threads_have_ended(reading) ? end / 2 : 1, 4};
    struct stack_pages stack;

    for (size_t at = 0; at + sizeof stack <= stacks->size; at += sizeof stack) {
        memcpy(&stack, stacks->data + at, sizeof stack);
        if (stack.bytes != 0)
            steps[stairs.count++] =
                (struct step){.time = seconds_of(stack.born_ns), .bytes = (double)stack.bytes};
    }
    qsort(steps, stairs.count, sizeof *steps, by_time);

    const struct growth growth = staircase_growth(&stairs);

    free(steps);
    return (struct gain){growth.rate, growth.rate * growth.seconds};
}

/* Every reader of the process finds the same in these, however long it has watched. */
static struct gain gain_at_first_sight(const struct reading *reading, const struct account *account,
                                       const struct timeline *timeline, enum part part)
{
    if (part == PART_MAPPINGS || part == PART_SHARED)
        return gain_of_samples(reading, part == PART_SHARED ? PA_SITE_SHARED : SITE_OWN_MAPPINGS);
    if (part == PART_STACKS)
        return gain_of_stacks(reading);
    /* The rings count what is allocated, touched or not. */
    if (part == PART_LARGE && account->resident[part] < account->parts[part] / 4 * 3 &&
        account->detail == DETAIL_MEASURED)
        return gain_of_samples(reading, PA_SITE_LARGE);
    return part < HEAP_PARTS ? steady_gain(timeline, part_series(part)) : (struct gain){0};
}

static bool was_seen_to_stay(const struct timeline *timeline, enum part part, double rate)
{
    return part == PART_STACKS && seconds_known(timeline, SERIES_RSS) >= TREND_SECONDS / 3.0 &&
           timeline_trend(timeline, resident_series(part)) < rate / 8;
}

void part_growth_judge(struct part_growth *growth, const struct reading *reading,
                       const struct account *account, const struct timeline *timeline)
{
    *growth = (struct part_growth){0};
    for (enum part part = 0; part < RSS_PARTS; part++) {
        if (!account_knows(account, part) || account->resident[part] == 0)
            continue;

        struct gain gain = gain_at_first_sight(reading, account, timeline, part);

        if (gain.rate <= 0 && part >= PART_LARGE)
            gain = steady_gain(timeline, resident_series(part));
        if (gain.rate <= 0 || was_seen_to_stay(timeline, part, gain.rate))
            continue;
        /* What is not resident cannot be why RSS climbs. */
        gain.bytes = fmin(gain.bytes, (double)account->resident[part]);
        growth->parts[part] = gain;
        growth->rate += gain.rate;
    }
    if (growth->rate <= 0)
        growth->rate = 0 - steady_loss(timeline);
}

double class_gain(const struct timeline *timeline, int size_class)
{
    const double end = timeline_end(timeline);
    const double judged = seconds_known(timeline, SERIES_HEAP) * 2 / 3;

    return fmax(0, timeline_class_bytes(timeline, size_class, end) -
                       timeline_class_bytes(timeline, size_class, end - judged));
}
