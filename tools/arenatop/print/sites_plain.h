/* Sites as text for people. */
#ifndef ARENATOP_PRINT_SITES_PLAIN_H
#define ARENATOP_PRINT_SITES_PLAIN_H

#include <stdio.h>

#include "print/site_format.h"

void sites_print(FILE *out, struct readings readings, const struct site_request *request);

/* The same with no heading. It prints nothing, and returns false, if there is no row. */
bool sites_print_table(FILE *out, struct readings readings, const struct site_request *request);

#endif
