/* The live view. */
#ifndef ARENATOP_VIEW_VIEW_H
#define ARENATOP_VIEW_VIEW_H

#include <stdio.h>

#include "compute/watch.h"

/* A command that runs while the view shows it. */
struct guest {
    int descriptor; /* Readable when it needs tending. */
    const struct buffer *output;
    bool (*tend)(void *context); /* Returns whether the command still runs. */
    void *context;
};

/* Whether `stream` is a terminal that the view can take over. */
bool view_has_terminal(FILE *stream);

/* Shows `watch`, which has had a reading, or with NULL the list of processes. Returns the exit
 * status. */
int view_run(struct watch *watch, uint64_t delay_ns, const struct guest *guest);

#endif
