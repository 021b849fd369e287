#include "compute/timeline.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "compute/pool.h"

enum { MAX_MOMENTS = 2048, KEPT_WHOLE = 640, MAX_RING_RECORDS = 4096 };

/* A little over the gaps that an allocating process leaves between records. */
static const double snapshot_reach = 0.25;
static const double history_reach = 31;

/* Spaces the older moments evenly, over the last hour and a bit. */
static void thin_out(struct timeline *timeline)
{
    struct moment *moments = timeline->moments;
    const size_t older = timeline->count - KEPT_WHOLE;
    const double horizon = fmax(moments[0].time, moments[older].time - 4000);
    const double spacing = (moments[older].time - horizon) / KEPT_WHOLE;
    size_t kept = 1;

    for (size_t i = 1; i < older; i++) {
        struct moment *last = &moments[kept - 1];

        if (moments[i].time <= horizon)
            *last = moments[i];
        else if (moments[i].time - last->time < spacing || kept > KEPT_WHOLE)
            last->reach = fmax(last->reach, moments[i].time + moments[i].reach - last->time);
        else
            moments[kept++] = moments[i];
    }
    memmove(moments + kept, moments + older, KEPT_WHOLE * sizeof *moments);
    timeline->count = kept + KEPT_WHOLE;
}

static void append(struct timeline *timeline, double time, double reach,
                   const struct account *account)
{
    if (timeline->count == MAX_MOMENTS)
        thin_out(timeline);
    timeline->moments = array_reserve(timeline->moments, &timeline->room, timeline->count + 1,
                                      sizeof *timeline->moments);

    struct moment *moment = &timeline->moments[timeline->count++];
    double *values = moment->values;

    moment->time = time;
    moment->reach = reach;
    for (int part = 0; part < RSS_PARTS; part++) {
        bool unknown = part >= HEAP_PARTS && account->rss_bytes == 0 && timeline->count > 1;

        values[part] = unknown ? moment[-1].values[part] : (double)account->parts[part];
    }
    values[SERIES_HEAP] = (double)account->heap_bytes;
    values[SERIES_ALLOCS] = (double)account->allocs;
    values[SERIES_FREES] = (double)account->frees;
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        values[SERIES_CLASS_ALLOCS + c] = (double)account->classes[c].allocs;
        values[SERIES_CLASS_FREES + c] = (double)account->classes[c].frees;
    }
    values[SERIES_LARGE_ALLOCS] = (double)account->large.allocs;
    values[SERIES_LARGE_FREES] = (double)account->large.frees;
}

/* Adds the ring's records that are later than the timeline's end and earlier than `limit`. */
static void append_ring(struct timeline *timeline, const struct reading *reading,
                        enum pa_table_id ring, double limit)
{
    const uint64_t end = ring_end(reading, ring);
    struct pa_snapshot_record record;
    struct account account;

    for (uint64_t n = larger(ring_first(reading, ring), excess(end, MAX_RING_RECORDS)); n < end;
         n++) {
        if (!ring_record(reading, ring, n, &record, sizeof record))
            continue;
        double time = seconds_of(record.header.time_ns);
        if (time >= limit || (timeline->count > 0 && time <= timeline_end(timeline)))
            continue;
        account_from_snapshot(&account, &record, reading->header.pool_size);
        append(timeline, time, ring == PA_TABLE_HISTORY ? history_reach : snapshot_reach, &account);
    }
}

static double first_snapshot_time(const struct reading *reading)
{
    const enum pa_table_id ring = PA_TABLE_SNAPSHOTS;
    struct pa_record_header header;

    for (uint64_t n = ring_first(reading, ring); n < ring_end(reading, ring); n++)
        if (ring_record(reading, ring, n, &header, sizeof header))
            return seconds_of(header.time_ns);
    return INFINITY;
}

void timeline_add(struct timeline *timeline, const struct reading *reading,
                  const struct account *account)
{
    double now = seconds_of(reading->seen.time_ns);

    append_ring(timeline, reading, PA_TABLE_HISTORY, fmin(now, first_snapshot_time(reading)));
    append_ring(timeline, reading, PA_TABLE_SNAPSHOTS, now);
    if (timeline->count > 0 && now <= timeline_end(timeline)) {
        /* Time stands still for a process that has ended, but its figures have become final. */
        now = timeline_end(timeline);
        timeline->count--;
    } else {
        timeline->previous_reading = timeline->latest_reading;
        timeline->latest_reading = now;
    }
    append(timeline, now, history_reach, account);
    if (account->rss_bytes != 0 && !timeline->has_rss) {
        timeline->has_rss = true;
        timeline->rss_since = now;
    }
}

double timeline_start(const struct timeline *timeline)
{
    return timeline->moments[0].time;
}

double timeline_end(const struct timeline *timeline)
{
    return timeline->moments[timeline->count - 1].time;
}

double timeline_value(const struct timeline *timeline, int series, double time)
{
    size_t low = 0;

    for (size_t high = timeline->count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;

        if (timeline->moments[middle].time <= time)
            low = middle;
        else
            high = middle;
    }

    const struct moment *before = &timeline->moments[low];
    if (low + 1 == timeline->count || time <= before->time)
        return before->values[series];

    const struct moment *after = before + 1;
    double progress =
        fmin(1, (time - before->time) / fmin(before->reach, after->time - before->time));
    return before->values[series] + progress * (after->values[series] - before->values[series]);
}

double timeline_class_bytes(const struct timeline *timeline, int size_class, double time)
{
    double blocks = timeline_value(timeline, SERIES_CLASS_ALLOCS + size_class, time) -
                    timeline_value(timeline, SERIES_CLASS_FREES + size_class, time);

    return fmax(0, blocks) * class_size(size_class);
}

/* Over a shorter time than this, a rate is mostly noise. */
static double per_second(double change, double seconds)
{
    return seconds < 0.01 ? 0 : change / seconds;
}

static double slope_since(const struct timeline *timeline, int series, double start)
{
    double end = timeline_end(timeline);

    return per_second(timeline_value(timeline, series, end) -
                          timeline_value(timeline, series, start),
                      end - start);
}

double timeline_rate(const struct timeline *timeline, int series)
{
    double start = timeline->previous_reading > 0
                       ? timeline->previous_reading
                       : fmax(timeline_start(timeline), timeline_end(timeline) - 1);

    return fmax(0, slope_since(timeline, series, start));
}

double timeline_trend_start(const struct timeline *timeline, int series)
{
    bool from_rss = series >= HEAP_PARTS && series < RSS_PARTS;
    double known_from = !from_rss           ? timeline_start(timeline)
                        : timeline->has_rss ? timeline->rss_since
                                            : timeline_end(timeline);

    return fmax(known_from, timeline_end(timeline) - TREND_SECONDS);
}

double timeline_trend(const struct timeline *timeline, int series)
{
    return slope_since(timeline, series, timeline_trend_start(timeline, series));
}

double timeline_class_trend(const struct timeline *timeline, int size_class)
{
    double start = timeline_trend_start(timeline, SERIES_HEAP);
    double end = timeline_end(timeline);

    return per_second(timeline_class_bytes(timeline, size_class, end) -
                          timeline_class_bytes(timeline, size_class, start),
                      end - start);
}

double timeline_peak(const struct timeline *timeline, int series)
{
    double peak = 0;

    for (size_t i = 0; i < timeline->count; i++)
        peak = fmax(peak, timeline->moments[i].values[series]);
    return peak;
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->moments);
    *timeline = (struct timeline){0};
}
