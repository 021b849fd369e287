/* The other segments in the directory: counting them, and removing those of dead processes. */
#ifndef PYARENA_TELEMETRY_LEFTOVERS_H
#define PYARENA_TELEMETRY_LEFTOVERS_H

#include "telemetry/identity.h"

enum { PA_SEGMENT_NAME_SIZE = 88 };

/* Removes this user's dead segments, if there seem to be many, but for those with the biggest
 * heaps, which together take at most `kept_bytes`. Returns at least how many segments are left. */
size_t pa_leftovers_sweep(int directory, const struct pa_identity *identity, bool is_tmpfs,
                          uint64_t kept_bytes);

/* Counts the segments, less the dead ones that fit in `dead_bytes`. It opens every one. */
size_t pa_leftovers_count_living(int directory, const struct pa_identity *identity,
                                 uint64_t dead_bytes);

#endif
