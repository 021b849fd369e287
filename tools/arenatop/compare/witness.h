/* Finds out whether a preload took, by looking at a command's processes while they run. */
#ifndef ARENATOP_COMPARE_WITNESS_H
#define ARENATOP_COMPARE_WITNESS_H

#include <stdbool.h>
#include <sys/types.h>

#include "base/message.h"
#include "compare/program.h"

/* Each look counts the processes that are computing, so the counts follow where the time goes. */
struct witness {
    const char *library;
    unsigned served;
    unsigned missed;
    char missed_name[32]; /* The latest process that the library did not serve, and why. */
    enum obstacle missed_obstacle;
};

/* Looks at `pid` and its descendants. */
void witness_look(struct witness *witness, pid_t pid);

/* Whether the library served most of the work. A command that was too brief to be seen is judged
 * by the file of its `program`. */
bool witness_confirms(const struct witness *witness, const char *program, struct problem *problem);

#endif
