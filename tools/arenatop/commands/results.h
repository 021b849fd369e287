/* The files that `run` saves: a recording, and its summary as JSON. */
#ifndef ARENATOP_COMMANDS_RESULTS_H
#define ARENATOP_COMMANDS_RESULTS_H

#include <stdio.h>

#include "commands/child.h"
#include "commands/tape.h"
#include "compute/run_sum.h"

/* Set the paths that are wanted, and leave the rest zero. */
struct results {
    struct tape tape;
    const char *json_path; /* "-" is stdout. */
    FILE *json;
    bool made_tape; /* The files did not exist before. */
    bool made_json;
    uint64_t recorded; /* The watch's count of readings at the last frame. */
    struct problem failure;
};

/* Before the command starts, so that a wrong path costs no run. Nothing is emptied yet. */
bool results_open(struct results *results, struct problem *problem);

/* Records the watch's reading, if that is new and the process still runs. */
void results_record(struct results *results, struct watch *watch);

/* `head` is the sum's own, or NULL. Says on stderr what could not be saved. */
bool results_finish(struct results *results, const struct run_sum *sum, const struct child *child,
                    char *const *command, struct watch *head);

/* The command never started. */
void results_abandon(struct results *results);

#endif
