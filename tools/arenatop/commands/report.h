/* Writing a report, for `report` and for `diff -o`. */
#ifndef ARENATOP_COMMANDS_REPORT_H
#define ARENATOP_COMMANDS_REPORT_H

#include <stdbool.h>

struct report_job {
    const char *command;
    char *const *targets;
    int target_count;
    bool is_difference;
    bool as_tree;
    const char *output;
};

/* Returns the exit status. */
int report_write(const struct report_job *job);

#endif
