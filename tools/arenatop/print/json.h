/* The JSON of `list` and `stats`. Its fields are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_JSON_H
#define ARENATOP_PRINT_JSON_H

#include <stdio.h>

#include "compute/roster.h"
#include "compute/watch.h"

/* Each prints one line. */
void json_print_roster(FILE *out, const struct roster *roster);
void json_print_watch(FILE *out, const struct watch *watch);

#endif
