/* The command that `run` runs. */
#ifndef ARENATOP_COMMANDS_CHILD_H
#define ARENATOP_COMMANDS_CHILD_H

#include <sys/resource.h>
#include <sys/types.h>

#include "read/segment.h"

struct child {
    pid_t pid;
    char segment_name[NAME_MAX + 1];
    uint64_t start_ns;
    bool ended; /* Then the fields below are set. */
    int status;
    struct rusage usage;
    uint64_t end_ns;
};

/* Starts `argv` under `library`. A `terminal` other than -1 takes the place of each standard
 * descriptor that is a terminal. Returns 0, or complains and returns the status to exit with. */
int child_start(struct child *child, char **argv, const char *library, int terminal);

/* Does not wait. */
bool child_has_ended(struct child *child);

bool child_open_segment(const struct child *child, struct segment *segment);

/* Ends arenatop by the signal that killed the child, or returns the child's exit status. */
int child_pass_on_status(const struct child *child);

#endif
