/* Sites as JSON. Its fields are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_SITES_JSON_H
#define ARENATOP_PRINT_SITES_JSON_H

#include "base/json_put.h"
#include "print/site_format.h"

/* Prints an array on one line. */
void sites_print_json(FILE *out, struct readings readings, const struct site_request *request);

/* The same array, for another document. It takes much memory for each site. */
json_object *sites_json(struct readings readings, const struct site_request *request);

json_object *site_blame_json(const struct site_frame *frame);

#endif
