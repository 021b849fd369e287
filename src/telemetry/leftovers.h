/* Bounding the segments left by processes that were killed, or ended by _exit or exec. */
#ifndef PYARENA_TELEMETRY_LEFTOVERS_H
#define PYARENA_TELEMETRY_LEFTOVERS_H

#include "os/compiler.h"

/* Room for a segment's file name. A sweep passes over any that is longer. */
enum { PA_SEGMENT_NAME_SIZE = 80 };

/* Once this user's dead segments pile up, removes all but the few with the biggest heaps: those may
 * be the only record of an out-of-memory kill. `seed` varies which files are spot-checked. */
void pa_leftovers_sweep(int directory, uint32_t seed);

#endif
