/* Every process that can be seen, with its figures. */
#ifndef ARENATOP_COMPUTE_ROSTER_H
#define ARENATOP_COMPUTE_ROSTER_H

#include <sys/types.h>

#include "compute/identity.h"
#include "compute/timeline.h"

enum { ROSTER_SLOTS = 30, ROSTER_SLOT_SECONDS = TREND_SECONDS / ROSTER_SLOTS };

struct member {
    dev_t device; /* With `inode`: which segment. */
    ino_t inode;
    struct identity identity;
    struct account account;
    double alloc_rate;
    /* Trends are of the heap plus the rest of RSS. The rings know only the heap, so the rest
     * counts as steady while it is not seen. */
    double bytes;
    double growth;                     /* A second. */
    double bytes_before[ROSTER_SLOTS]; /* At the start of each slot of the segment's clock. */
};

/* Running processes first, then by pid. Set `with_trends`, and leave the rest zero to begin. */
struct roster {
    bool with_trends; /* Costs a reading of each newcomer's rings. */
    struct member *members;
    size_t count;
    size_t room;
    unsigned forbidden; /* Other users' segments. */
    unsigned unusable;
    struct problem obstacle; /* What is wrong with one of the unusable. */
};

/* Fails if there is no directory to look in. */
bool roster_update(struct roster *roster, struct problem *problem);

void roster_free(struct roster *roster);

#endif
