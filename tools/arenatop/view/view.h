/* The live view. */
#ifndef ARENATOP_VIEW_VIEW_H
#define ARENATOP_VIEW_VIEW_H

#include <stdio.h>

#include "compute/service.h"

/* A command that runs while the view shows it. */
struct guest {
    int descriptor; /* Readable when it needs tending. */
    const struct buffer *output;
    bool (*tend)(void *context); /* Returns whether the command still runs. */
    void *context;
};

/* Whether `stream` is a terminal that the view can take over. */
bool view_has_terminal(FILE *stream);

/* Each returns the exit status. The watch or service has had a reading. */
int view_run(struct watch *watch, uint64_t delay_ns, const struct guest *guest);
int view_run_service(struct service *service, uint64_t delay_ns);
int view_run_list(bool as_tree, uint64_t delay_ns);

#endif
