/* Prints a contest's results on stdout. */
#ifndef ARENATOP_COMPARE_RESULTS_H
#define ARENATOP_COMPARE_RESULTS_H

#include "compare/contest.h"

void results_print_table(const struct contest *contest);
void results_print_json(const struct contest *contest);

#endif
