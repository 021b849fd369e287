/* What a program's file says about whether a preloaded malloc can serve it. */
#ifndef ARENATOP_COMPARE_PROGRAM_H
#define ARENATOP_COMPARE_PROGRAM_H

#include <limits.h>
#include <stdbool.h>

#include "base/message.h"

enum obstacle {
    OBSTACLE_NONE, /* Or the file cannot be read. */
    OBSTACLE_STATIC,
    OBSTACLE_PRIVILEGED,
    OBSTACLE_OTHER_MACHINE,
    OBSTACLE_OWN_MALLOC,
};

/* Looks `name` up as execvp does. For a script, `path` becomes its interpreter. */
bool program_find(const char *name, char path[PATH_MAX], struct problem *problem);

enum obstacle program_obstacle(const char *path);

/* For a library as well as a program. */
bool program_defines_malloc(const char *path);

/* The end of a sentence that starts with the program's name. OBSTACLE_NONE gives the one for a
 * program that was seen running without the library all the same. */
const char *obstacle_describe(enum obstacle obstacle);

#endif
