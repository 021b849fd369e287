/* Sites as text for people. */
#ifndef ARENATOP_PRINT_SITES_PLAIN_H
#define ARENATOP_PRINT_SITES_PLAIN_H

#include <stdio.h>

#include "print/site_format.h"

void sites_print(FILE *out, const struct reading *reading, const struct site_request *request);

/* The sites that held most at the peak, for a summary. Prints nothing if there are none. */
void sites_print_top(FILE *out, const struct reading *reading, size_t count);

#endif
