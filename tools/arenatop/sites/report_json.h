/* The JSON of `sites`. Its fields are promises: add, but never rename or remove. */
#ifndef ARENATOP_SITES_REPORT_JSON_H
#define ARENATOP_SITES_REPORT_JSON_H

#include "sites/report.h"

void sites_print_json(FILE *out, const struct reading *reading, const struct site_request *request);

#endif
