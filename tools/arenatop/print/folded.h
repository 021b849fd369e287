/* Folded stacks, as flame graphs take them: "main;load;insert 4096". */
#ifndef ARENATOP_PRINT_FOLDED_H
#define ARENATOP_PRINT_FOLDED_H

#include "compute/site_rank.h"

/* Appends a line for each site, and returns how many. */
size_t folded_encode(const struct reading *reading, enum site_order order, struct buffer *text);

#endif
