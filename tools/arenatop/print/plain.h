/* Plain ASCII reports, within 80 columns but for command lines. */
#ifndef ARENATOP_PRINT_PLAIN_H
#define ARENATOP_PRINT_PLAIN_H

#include <stdio.h>

#include "compute/roster.h"
#include "compute/watch.h"

void plain_print_roster(FILE *out, const struct roster *roster);
void plain_print_watch(FILE *out, const struct watch *watch);

/* The totals of a whole run, and its busiest classes. */
void plain_print_summary(FILE *out, const struct watch *watch);

/* One line, for a log that has no room for more. */
void plain_print_progress(FILE *out, const struct watch *watch);

#endif
