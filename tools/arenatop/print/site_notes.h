/* What a reader of sites should know: why names, frames or samples are missing, and the cure. */
#ifndef ARENATOP_PRINT_SITE_NOTES_H
#define ARENATOP_PRINT_SITE_NOTES_H

#include <stdio.h>

#include "names/frame.h"
#include "read/reading.h"

/* Prints a line for each. `vague` is a blamed frame that has no line, or NULL. */
void site_notes_print(FILE *out, const struct reading *reading, const struct site_frame *vague);

#endif
