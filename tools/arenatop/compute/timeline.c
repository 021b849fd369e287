#include "compute/timeline.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "compute/pool.h"

enum { MAX_MOMENTS = 2048, KEPT_WHOLE = 640, MAX_RING_RECORDS = 4096 };

/* Coarsest first. A reach is a little over the gaps that an allocating process leaves. */
static const struct ring {
    enum pa_table_id id;
    bool has_snapshots; /* Or else trends. */
    double reach;
} rings[] = {
    {PA_TABLE_MINUTES, false, 62},
    {PA_TABLE_HISTORY, true, 31},
    {PA_TABLE_SECONDS, false, 1.25},
    {PA_TABLE_SNAPSHOTS, true, 0.25},
};

static const double reading_reach = 31;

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
    moment->counts_classes = true;
    for (int part = 0; part < HEAP_PARTS; part++)
        values[SERIES_PART + part] = (double)account->parts[part];
    for (int part = 0; part < RSS_PARTS; part++)
        values[SERIES_RESIDENT + part] =
            account->rss_bytes != 0 ? (double)account->resident[part] : 0;
    values[SERIES_RSS] = (double)account->rss_bytes;
    if (account->rss_bytes == 0 && timeline->count > 1)
        memcpy(values + SERIES_RESIDENT, moment[-1].values + SERIES_RESIDENT,
               (RSS_PARTS + 1) * sizeof *values);
    values[SERIES_HEAP] = (double)account->heap_bytes;
    values[SERIES_ALLOCS] = (double)account->allocs;
    values[SERIES_FREES] = (double)account->frees;
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        values[SERIES_CLASS_ALLOCS + c] = (double)account->classes[c].allocs;
        values[SERIES_CLASS_FREES + c] = (double)account->classes[c].frees;
        values[SERIES_CLASS_LIVE + c] = (double)account->classes[c].live_blocks;
    }
    values[SERIES_LARGE_ALLOCS] = (double)account->large.allocs;
    values[SERIES_LARGE_FREES] = (double)account->large.frees;
}

static bool read_record(const struct reading *reading, const struct ring *ring, uint64_t number,
                        struct account *account)
{
    struct pa_snapshot_record snapshot;
    struct pa_trend_record trend;

    if (ring->has_snapshots && ring_record(reading, ring->id, number, &snapshot, sizeof snapshot))
        account_from_snapshot(account, &snapshot, reading->header.pool_size);
    else if (!ring->has_snapshots && ring_record(reading, ring->id, number, &trend, sizeof trend))
        account_from_trend(account, &trend, reading->header.pool_size);
    else
        return false;
    return true;
}

/* Adds the ring's records that are later than the timeline's end and earlier than `limit`. */
static void append_ring(struct timeline *timeline, const struct reading *reading,
                        const struct ring *ring, double limit)
{
    const uint64_t end = ring_end(reading, ring->id);
    struct pa_record_header header;
    struct account account;

    for (uint64_t n = larger(ring_first(reading, ring->id), excess(end, MAX_RING_RECORDS)); n < end;
         n++) {
        if (!ring_record(reading, ring->id, n, &header, sizeof header))
            continue;
        double time = seconds_of(header.time_ns);
        if (time >= limit || (timeline->count > 0 && time <= timeline_end(timeline)) ||
            !read_record(reading, ring, n, &account))
            continue;
        append(timeline, time, ring->reach, &account);
        timeline->moments[timeline->count - 1].counts_classes = ring->has_snapshots;
    }
}

static double first_time(const struct reading *reading, enum pa_table_id ring)
{
    struct pa_record_header header;

    for (uint64_t n = ring_first(reading, ring); n < ring_end(reading, ring); n++)
        if (ring_record(reading, ring, n, &header, sizeof header))
            return seconds_of(header.time_ns);
    return INFINITY;
}

/* Each ring serves until a finer one begins. */
static void append_rings(struct timeline *timeline, const struct reading *reading, double now)
{
    double limits[COUNT_OF(rings)];

    for (size_t i = COUNT_OF(rings); i-- > 0;) {
        limits[i] = now;
        now = fmin(now, first_time(reading, rings[i].id));
    }
    for (size_t i = 0; i < COUNT_OF(rings); i++)
        append_ring(timeline, reading, &rings[i], limits[i]);
}

static void forget_before(struct timeline *timeline, double time)
{
    size_t first = 0;

    while (first + 1 < timeline->count && timeline->moments[first + 1].time <= time)
        first++;
    timeline->count -= first;
    memmove(timeline->moments, timeline->moments + first,
            timeline->count * sizeof *timeline->moments);
}

void timeline_add(struct timeline *timeline, const struct reading *reading,
                  const struct account *account)
{
    double now = seconds_of(reading->seen.time_ns);

    if (!timeline->is_brief || timeline->count == 0 || now - timeline_end(timeline) > 3)
        append_rings(timeline, reading, now);
    if (timeline->count > 0 && now <= timeline_end(timeline)) {
        /* Time stands still for a process that has ended, but its figures have become final. */
        now = timeline_end(timeline);
        timeline->count--;
    } else {
        timeline->previous_reading = timeline->latest_reading;
        timeline->latest_reading = now;
    }
    append(timeline, now, reading_reach, account);
    if (account->rss_bytes != 0 && !timeline->has_rss) {
        timeline->has_rss = true;
        timeline->rss_since = now;
    }
    timeline->rss_until = account->rss_bytes != 0 ? now : timeline->rss_until;
    if (timeline->is_brief)
        forget_before(timeline, now - TREND_SECONDS);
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
    return timeline_value(timeline, SERIES_CLASS_LIVE + size_class, time) * class_size(size_class);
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

/* The first time from `start` on at which the classes' allocations and frees are known. */
static double counted_from(const struct timeline *timeline, double start)
{
    const struct moment *moment = &timeline->moments[timeline->count - 1];
    double known = moment->time;

    for (; moment > timeline->moments && moment->time > start; moment--) {
        if (moment[-1].counts_classes && (moment->counts_classes || moment[-1].time >= start))
            known = fmax(moment[-1].time, start);
    }
    return known;
}

double timeline_rate(const struct timeline *timeline, int series)
{
    double start = timeline->previous_reading > 0
                       ? timeline->previous_reading
                       : fmax(timeline_start(timeline), timeline_end(timeline) - 1);

    if (series >= SERIES_CLASS_ALLOCS && series < SERIES_LARGE_ALLOCS)
        start = counted_from(timeline, start);
    return fmax(0, slope_since(timeline, series, start));
}

double timeline_trend_start(const struct timeline *timeline, int series)
{
    bool from_rss = series >= SERIES_RESIDENT && series <= SERIES_RSS;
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

double timeline_part(const struct timeline *timeline, const struct account *account, enum part part,
                     double time)
{
    const uint64_t absent = excess(account->parts[PART_LARGE], account->resident[PART_LARGE]);

    if (timeline->has_rss && time >= timeline->rss_since &&
        (time <= timeline->rss_until || part >= HEAP_PARTS))
        return timeline_value(timeline, resident_series(part), time);
    if (part >= HEAP_PARTS || time < timeline_start(timeline) ||
        (part == PART_LARGE && absent > account_whole(account) / 4))
        return 0;
    return timeline_value(timeline, part_series(part), time);
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->moments);
    *timeline = (struct timeline){.is_brief = timeline->is_brief};
}
