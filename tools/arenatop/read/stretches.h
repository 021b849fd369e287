/* A process's private addresses, divided by what they are for. */
#ifndef ARENATOP_READ_STRETCHES_H
#define ARENATOP_READ_STRETCHES_H

#include "read/claims.h"

enum zone {
    ZONE_POOLS,
    ZONE_TABLES,
    ZONE_ARENAS, /* glibc's. */
    ZONE_STACKS,
    ZONE_OTHER, /* The program's mappings and static data, and blocks that glibc has mapped. */
    ZONES,
};

/* Whole pages. */
struct stretch {
    uint64_t start;
    uint64_t end;
    enum zone zone;
    uint32_t tid; /* Of the thread whose stack it is, or 0. */
};

/* By rising address. */
struct stretches {
    struct stretch *each;
    size_t count;
    size_t room;
};

/* Fails if the process's map may not be read. The caller frees `each` in either case. */
bool stretches_of(struct stretches *stretches, const struct reading *reading,
                  const struct claims *claims);

#endif
