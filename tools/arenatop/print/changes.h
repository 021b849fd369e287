/* A difference as text and as JSON, whose fields are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_CHANGES_H
#define ARENATOP_PRINT_CHANGES_H

#include "base/json_put.h"
#include "compute/difference.h"

/* Both show that many sites at most; 0 is all. The first leaves the sites in another order. */
void changes_print(FILE *out, struct difference *difference, uint64_t limit);
json_object *changes_json(const struct difference *difference, uint64_t limit);

#endif
