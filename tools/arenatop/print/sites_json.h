/* The JSON of `sites`. Its fields are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_SITES_JSON_H
#define ARENATOP_PRINT_SITES_JSON_H

#include <stdio.h>

#include "print/site_format.h"

void sites_print_json(FILE *out, const struct reading *reading, const struct site_request *request);

#endif
