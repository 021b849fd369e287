/* What changed between two moments, runs or builds. */
#ifndef ARENATOP_COMPUTE_DIFFERENCE_H
#define ARENATOP_COMPUTE_DIFFERENCE_H

#include <math.h>

#include "compute/service.h"

enum side { BEFORE, AFTER, SIDES };
enum measure { MEASURE_LIVE, MEASURE_PEAK, MEASURES };

struct change {
    double bytes[SIDES];
    double variance; /* Of their difference, from sampling. */
};

struct site_change {
    uint64_t key;
    struct site_frame blame;       /* That of its biggest line, on the later side if it is there. */
    const struct reading *reading; /* These two give that line's commonest stack. */
    uint32_t site;
    double blame_rank;
    struct change changes[MEASURES];
};

struct total_change {
    const char *name;
    const char *key;
    struct change change;
};

struct difference {
    const struct service *sides[SIDES];
    /* Then lines are told apart, and peaks are not compared. Otherwise a function's lines count
     * together, since they may have moved. */
    bool is_one_process;
    bool have_ended;
    struct total_change totals[4];
    size_t total_count;
    struct total_change
        parts[RSS_PARTS]; /* Those that both sides know, the biggest change first. */
    size_t part_count;
    struct site_change *sites; /* Likewise. */
    size_t site_count;
};

/* It refers to both services and to the symbols. The caller frees `sites`. */
void difference_take(struct difference *difference, const struct service *before,
                     const struct service *after, struct symbols *symbols);

/* Puts the biggest change in that measure first; with MEASURES, in either. */
void difference_sort(struct difference *difference, enum measure measure);

/* What it ranks on each side, for a measure. */
struct site_query difference_query(const struct difference *difference, enum measure measure);

/* What matches a frame on both sides. */
uint64_t difference_key(const struct difference *difference, const struct site_frame *frame);

static inline double change_of(const struct change *change)
{
    return change->bytes[AFTER] - change->bytes[BEFORE];
}

/* Within two standard errors. */
static inline bool change_is_within_error(const struct change *change)
{
    return fabs(change_of(change)) <= 2 * sqrt(change->variance);
}

#endif
