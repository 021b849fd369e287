/* Every process that can be seen, with its figures. */
#ifndef ARENATOP_COMPUTE_ROSTER_H
#define ARENATOP_COMPUTE_ROSTER_H

#include "compute/watch.h"

/* Running processes first, then by pid. Set `with_trends`, and leave the rest zero to begin. */
struct roster {
    bool with_trends; /* Without it, the members have only their identities and accounts. */
    /* Brief watches, whose segments are closed but still say which file they were. */
    struct watch **members;
    size_t count;
    size_t room;
    unsigned forbidden; /* Other users' segments. */
    unsigned unusable;
    struct problem obstacle; /* What is wrong with one of the unusable. */
};

/* Fails if there is no directory to look in. */
bool roster_update(struct roster *roster, struct problem *problem);

/* Only the running descendants of the segment's process, from the same directory. */
void roster_update_descendants(struct roster *roster, const struct segment *head,
                               struct read_plan plan);

/* A brief watch with no reading yet, which the roster owns. */
struct watch *roster_add(struct roster *roster);

/* Takes a member out, and frees it. The last takes its place. */
void roster_drop(struct roster *roster, size_t index);

void roster_free(struct roster *roster);

#endif
