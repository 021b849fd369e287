/* A process's past: the rings' records, and arenatop's own readings between them. */
#ifndef ARENATOP_COMPUTE_TIMELINE_H
#define ARENATOP_COMPUTE_TIMELINE_H

#include "compute/account.h"

/* The figures of a moment, in one array so that all can be treated alike. */
enum series {
    SERIES_PART,                                /* Plus a part of the heap, as allocated. */
    SERIES_RESIDENT = SERIES_PART + HEAP_PARTS, /* Plus any part. Known from `rss_since` on. */
    SERIES_RSS = SERIES_RESIDENT + RSS_PARTS,   /* Likewise. */
    SERIES_HEAP,
    SERIES_ALLOCS,
    SERIES_FREES,
    SERIES_CLASS_ALLOCS,                                           /* Plus a class. */
    SERIES_CLASS_FREES = SERIES_CLASS_ALLOCS + PA_SEGMENT_CLASSES, /* Likewise. */
    SERIES_LARGE_ALLOCS = SERIES_CLASS_FREES + PA_SEGMENT_CLASSES,
    SERIES_LARGE_FREES,
    SERIES_CLASS_LIVE, /* Plus a class. Blocks. */
    SERIES_COUNT = SERIES_CLASS_LIVE + PA_SEGMENT_CLASSES,
};

static inline int resident_series(enum part part)
{
    return SERIES_RESIDENT + (int)part;
}

/* The series that reaches furthest back. */
static inline int part_series(enum part part)
{
    return part < HEAP_PARTS ? SERIES_PART + (int)part : resident_series(part);
}

struct moment {
    double time; /* Seconds on the segment's clock. */
    /* The change to the next moment was over this many seconds later, or the process would have
     * written another record. So a burst before a long sleep does not look like slow growth. */
    double reach;
    bool counts_classes; /* Otherwise their allocations and frees are unknown. */
    double values[SERIES_COUNT];
};

/* Times rise strictly. Old moments are thinned out to bound the count. All zero is empty. */
struct timeline {
    struct moment *moments;
    size_t count;
    size_t room;
    bool is_brief; /* Set it to keep only what trends need. */
    bool has_rss;
    double rss_since;
    double rss_until;
    double previous_reading; /* The time of the reading before the latest, or 0. */
    double latest_reading;
};

/* Takes the records that are new in the reading's rings, then the reading's own account. */
void timeline_add(struct timeline *timeline, const struct reading *reading,
                  const struct account *account);

/* These need a timeline that has had a reading. Outside it, the nearest end holds. */
double timeline_start(const struct timeline *timeline);
double timeline_end(const struct timeline *timeline);
double timeline_value(const struct timeline *timeline, int series, double time);
double timeline_class_bytes(const struct timeline *timeline, int size_class, double time);

/* Change a second since the reading before, or else over the last second. */
double timeline_rate(const struct timeline *timeline, int series);

/* Trends are judged over the last minute, or as much of it as is known. */
enum { TREND_SECONDS = 60 };
double timeline_trend_start(const struct timeline *timeline, int series);
double timeline_trend(const struct timeline *timeline, int series);
double timeline_class_trend(const struct timeline *timeline, int size_class);

/* What a part had in RSS then. Before arenatop looked, only the heap is known, as it was allocated;
 * and its large blocks are left out if `account` shows that to be far from what is resident. */
double timeline_part(const struct timeline *timeline, const struct account *account, enum part part,
                     double time);

void timeline_free(struct timeline *timeline);

#endif
