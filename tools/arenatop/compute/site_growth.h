/* Steady gain, told apart from a cache that filled once and from a working set that cycles. */
#ifndef ARENATOP_COMPUTE_SITE_GROWTH_H
#define ARENATOP_COMPUTE_SITE_GROWTH_H

#include "compute/staircase.h"
#include "read/reading.h"

enum { PAST_MOMENTS = PA_PAST_LEVELS * PA_PAST_POINTS };

/* The past moments that every site knows of, oldest first. They end when the process was last
 * active, so a leak does not vanish as soon as it sleeps. */
struct moments {
    size_t count;
    uint64_t end_ns;
    double idle; /* The seconds since then. */
    struct moment {
        uint64_t time_ns;
        unsigned level;
    } each[PAST_MOMENTS];
};

/* What some sites held at each of the moments, and have freed since. Start from all zero. */
struct turnover {
    double bytes[PAST_MOMENTS];
    double longest_life;
    bool has_freed;
    bool is_unknown;    /* The segment had no room for it. */
    bool includes_live; /* Version 1 kept whole sums. */
};

/* `newest_ns` is the time of the newest sample. */
void moments_of(struct moments *moments, const struct reading *reading, uint64_t newest_ns);

void turnover_add(struct turnover *turnover, const struct moments *moments,
                  const struct reading *reading, uint32_t site);

/* `births` are the sites' live samples, oldest first. Only the time after `since` counts. */
struct growth growth_of(const struct step *births, size_t count, struct turnover *turnover,
                        const struct moments *moments, double since);

#endif
