/* Counting a running process's resident pages by their use, from outside. */
#ifndef ARENATOP_READ_SURVEY_H
#define ARENATOP_READ_SURVEY_H

#include "read/reading.h"

/* Fills in the reading's survey, and the extras that go with it. `before` is an earlier reading, or
 * NULL. Its survey serves again if nothing has changed, or if a new one would cost too much so
 * soon. */
void survey_take(struct reading *reading, const struct reading *before);

#endif
