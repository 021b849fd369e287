/* One process, followed from reading to reading, with everything that is computed from them. */
#ifndef ARENATOP_COMPUTE_WATCH_H
#define ARENATOP_COMPUTE_WATCH_H

#include "compute/caveats.h"
#include "compute/diagnosis.h"
#include "compute/events.h"
#include "compute/identity.h"
#include "compute/threads.h"
#include "read/target.h"

struct ring_account {
    uint64_t written; /* Ever, in all three rings. */
    uint64_t records; /* Whole in this reading. */
    uint64_t lost;    /* Torn, or overwritten between the last reading and this one. */
};

/* Start from all zero, and open `target`. Once an update has succeeded, the rest describes the
 * latest good reading; a failed update leaves it alone. */
struct watch {
    struct target target;
    bool is_brief; /* One of many: it keeps only the last minute, and no threads or events. */
    size_t frame;  /* Of a recording. */
    uint64_t readings;
    struct reading reading;
    struct reading spare;

    struct identity identity;
    struct account account;
    uint64_t last_rss_bytes; /* Outlasts the process; 0 if never seen. */
    struct ring_account ring;
    struct timeline timeline;
    struct threads threads;
    struct events events;
    struct part_growth growth;
    struct diagnosis diagnosis; /* With no site. */
    char caveats[CAVEATS_SIZE]; /* Sentences on why the figures may mislead; usually empty. */
};

/* Takes a fresh reading of a segment, following the process through exec, or the one of a
 * recording that its target names. */
bool watch_update(struct watch *watch, struct read_plan plan, struct problem *problem);

/* Goes to any frame of a recording. */
bool watch_seek(struct watch *watch, size_t frame, struct problem *problem);

/* For a reading from anywhere else, which the caller has put in `spare`. */
void watch_accept(struct watch *watch);

/* Goes through a recording from its start to the target's frame, for the whole history. */
bool watch_replay(struct watch *watch, struct problem *problem);

static inline double watch_alloc_rate(const struct watch *watch)
{
    return watch->identity.state == PROCESS_RUNNING ? timeline_rate(&watch->timeline, SERIES_ALLOCS)
                                                    : 0;
}

void watch_close(struct watch *watch);

#endif
