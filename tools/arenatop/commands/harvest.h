/* Collecting the segments of a run's processes. Each links its segment into a directory of the
 * run's, where it outlasts an exit or an exec until it has been read. */
#ifndef ARENATOP_COMMANDS_HARVEST_H
#define ARENATOP_COMMANDS_HARVEST_H

#include <limits.h>

#include "compute/run_sum.h"

/* The run holds a lock on `outer`. Anybody may add to the directory inside it, since a command may
 * change its user, but only those who have `path` can find it. */
struct harvest {
    int outer; /* -1 if there is none. */
    int inner;
    char path[PATH_MAX];
};

/* In PYARENA_DIR. If that fails, no process could make a segment there either. */
void harvest_open(struct harvest *harvest);

/* Adds the processes that have ended, but for the one with the command's own pid. */
void harvest_gather(const struct harvest *harvest, struct run_sum *sum, uint32_t own_pid);

/* Adds all the rest, but for the sum's head, and removes the directory. */
void harvest_close(struct harvest *harvest, struct run_sum *sum);

/* Removes what runs that were killed have left in that directory. */
void harvest_sweep(int directory);

#endif
