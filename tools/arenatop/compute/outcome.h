/* What a process came to: its peak, and what it left. */
#ifndef ARENATOP_COMPUTE_OUTCOME_H
#define ARENATOP_COMPUTE_OUTCOME_H

#include "compute/watch.h"

/* The most that it held in blocks and in its own mappings together. */
uint64_t outcome_peak(const struct watch *watch);

/* The blocks that it never freed, less those that it inherited and those that the C and C++
 * runtimes keep for themselves. Only a process that has exited has left any. */
struct left {
    bool is_known;
    uint64_t bytes;
    uint64_t blocks;
};

struct left outcome_left(const struct watch *watch, struct symbols *symbols);

/* The rankings of the sites behind those two. */
struct site_query outcome_peak_query(struct symbols *symbols);
struct site_query outcome_left_query(const struct reading *reading, struct symbols *symbols);

/* Why its totals cannot be trusted, as part of a sentence; or NULL. */
const char *outcome_doubt(const struct watch *watch);

/* For a process that counted every block: why its sites are no longer exact; or NULL. */
const char *outcome_inexactness(const struct reading *reading);

#endif
