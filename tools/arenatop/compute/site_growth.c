#include "compute/site_growth.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/site_tables.h"

/* The live samples, and what is known of the freed ones. */
struct record {
    const struct step *births;
    size_t count;
    const struct turnover *turnover;
    const struct moments *moments;
    double since;
    double end;
    double unseen; /* Blocks younger than this may yet be freed, and leave no trace. */
    double grain;  /* The variance of a byte that is sampled. */
};

void moments_of(struct moments *moments, const struct reading *reading, uint64_t newest_ns)
{
    moments->end_ns = larger(reading->header.active_ns, newest_ns);
    moments->idle = seconds_of(excess(reading->seen.time_ns, moments->end_ns));
    moments->count = 0;
    for (unsigned level = PA_PAST_LEVELS; level-- > 0;) {
        const uint64_t latest = moments->end_ns >> pa_past_shift(level);
        /* The next finer level takes over where it starts. */
        const uint64_t finer =
            level == 0 ? UINT64_MAX
                       : excess(moments->end_ns >> pa_past_shift(level - 1), PA_PAST_POINTS - 1);

        for (uint64_t n = larger(excess(latest, PA_PAST_POINTS - 1), 1);
             n <= latest && 4 * n < finer; n++)
            moments->each[moments->count++] = (struct moment){n << pa_past_shift(level), level};
    }
}

static void add_history(struct turnover *turnover, const struct moments *moments,
                        const struct reading *reading, uint32_t site, uint64_t live_bytes)
{
    struct pa_site_history history;

    site_history(reading, site, &history);
    for (size_t i = 0; i < moments->count; i++) {
        const uint64_t point = moments->each[i].time_ns >> history.shift;

        turnover->bytes[i] +=
            point == 0 ? 0
                       : (double)(point <= history.count ? history.points[point - 1] : live_bytes);
    }
    turnover->includes_live = true;
}

void turnover_add(struct turnover *turnover, const struct moments *moments,
                  const struct reading *reading, uint32_t site)
{
    struct pa_site_entry entry;
    struct pa_past_entry past;

    site_entry(reading, site, &entry);
    turnover->has_freed |= entry.alloc_bytes > entry.live_bytes;
    turnover->is_unknown |= entry.past == PA_PAST_LOST;
    turnover->longest_life = fmax(turnover->longest_life, entry.longest_life_ms / 1e3);
    if (reading->header.version == 1)
        add_history(turnover, moments, reading, site, entry.live_bytes);
    if (entry.past == 0 || entry.past == PA_PAST_LOST)
        return;
    reading_entry(reading, PA_TABLE_PASTS, entry.past - 1, &past, sizeof past);
    for (size_t i = 0; i < moments->count; i++) {
        const struct moment moment = moments->each[i];
        const uint64_t n = moment.time_ns >> pa_past_shift(moment.level);

        if ((past.updated_ns >> pa_past_shift(moment.level)) - n < PA_PAST_POINTS)
            turnover->bytes[i] += (double)past.freed[moment.level][n % PA_PAST_POINTS] *
                                  (double)pa_past_unit(reading->header.sample_interval);
    }
}

static double time_of(const struct record *record, size_t moment)
{
    return moment < record->moments->count ? seconds_of(record->moments->each[moment].time_ns)
                                           : record->end;
}

/* What is still live of the bytes that were live at each moment, and last of all now. */
static void sum_survivors(const struct record *record, double sums[PAST_MOMENTS + 1])
{
    double sum = 0;

    for (size_t i = 0, next = 0; i <= record->moments->count; i++) {
        while (next < record->count && record->births[next].time <= time_of(record, i))
            sum += record->births[next++].bytes;
        sums[i] = sum;
    }
}

/* A process that fills its heap and then sleeps is not growing. */
static double least_span(const struct record *record)
{
    return fmax(0.5, record->moments->idle / 2);
}

/* The most that was live at once since then, and has been freed. */
static double most_freed(const struct record *record, double since)
{
    double most = 0;

    for (size_t i = 0; i < record->moments->count; i++)
        most = time_of(record, i) >= since ? fmax(most, record->turnover->bytes[i]) : most;
    return most;
}

/* Growth among the blocks that have outlived the sites' working set. The youngest are left out, as
 * far as freed ones have lived as long and been as many. The moments can miss half of a peak. */
static struct growth growth_of_survivors(const struct record *record)
{
    const struct turnover *turnover = record->turnover;
    const double cycling = most_freed(record, record->end - 2.5 * turnover->longest_life);
    struct staircase stairs = {
        record->births, record->count, record->since, record->end - record->unseen, 0, 3};
    double excused =
        turnover->is_unknown ? INFINITY : 2 * cycling + 4 * sqrt(cycling * record->grain);

    for (; stairs.count > 0; stairs.count--) {
        const struct step *youngest = &record->births[stairs.count - 1];
        const double age = record->end - youngest->time;

        if (age >= record->unseen && (age > 1.1 * turnover->longest_life || excused <= 0))
            break;
        excused -= age >= record->unseen ? youngest->bytes : 0;
        stairs.end = fmin(stairs.end, youngest->time);
    }
    stairs.least_span = fmax(record->end - stairs.end, least_span(record));
    return staircase_growth(&stairs);
}

static double deepest_fall(const struct record *record, const double *held, double since)
{
    double high = 0;
    double fall = 0;

    for (size_t i = 0; i <= record->moments->count; i++) {
        high = time_of(record, i) >= since ? fmax(high, held[i]) : 0;
        fall = fmax(fall, high - held[i]);
    }
    return fall;
}

/* Growth of the sum, for sites that replace their blocks as they grow: a buffer that is resized, or
 * a cache that evicts too little. */
static struct growth growth_of_sum(const struct record *record, const double *survivors)
{
    size_t last = record->moments->count;
    const double cycle_start = record->end - 2.5 * record->turnover->longest_life;
    double held[PAST_MOMENTS + 1] = {0};
    struct step steps[PAST_MOMENTS + 1];
    size_t first = COUNT_OF(steps);

    for (size_t i = 0; i <= last; i++)
        held[i] = survivors[i] + (i < last ? record->turnover->bytes[i] : 0);
    while (last > 0 && time_of(record, last) > record->end - record->unseen)
        last--;

    double kept = held[last];

    for (size_t i = last + 1; i-- > 0;) {
        const double before = i > 0 ? time_of(record, i - 1) : 0;
        const double rise = kept - (i > 0 ? held[i - 1] : 0);
        const double noise =
            sqrt(2 * most_freed(record, fmin(before, cycle_start)) * record->grain);

        if (rise <= 0)
            continue;
        kept -= rise;
        steps[--first] = (struct step){
            .time = (before + time_of(record, i)) / 2,
            .bytes = rise,
            .variance = rise * record->grain,
            .least_gain = 2 * deepest_fall(record, held, fmin(before, cycle_start)) + 4 * noise,
        };
    }
    /* The first of a buffer's doublings can all lie before the first moment. */
    return staircase_growth(&(struct staircase){steps + first, COUNT_OF(steps) - first,
                                                record->since, record->end, least_span(record),
                                                record->count == 1 ? 2 : 3});
}

struct growth growth_of(const struct step *births, size_t count, struct turnover *turnover,
                        const struct moments *moments, double since)
{
    struct record record = {
        .births = births,
        .count = count,
        .turnover = turnover,
        .moments = moments,
        .since = since,
        .end = seconds_of(moments->end_ns),
        .unseen = turnover->has_freed ? 1.1 * seconds_of(pa_shortest_life_ns(moments->end_ns)) : 0};
    double survivors[PAST_MOMENTS + 1] = {0};

    sum_survivors(&record, survivors);
    if (survivors[moments->count] <= 0)
        return (struct growth){0};
    for (size_t i = 0; i < count; i++)
        record.grain += births[i].variance / survivors[moments->count];
    for (size_t i = 0; turnover->includes_live && i < moments->count; i++) {
        turnover->bytes[i] = fmax(turnover->bytes[i] - survivors[i], 0);
        turnover->longest_life = record.end;
    }

    const struct growth lasting = growth_of_survivors(&record);
    const struct growth net = most_freed(&record, 0) > 0 && !turnover->is_unknown
                                  ? growth_of_sum(&record, survivors)
                                  : (struct growth){0};

    return net.rate > 2 * lasting.rate ? net : lasting;
}
