/* Finding the sparse pools that nobody has drawn on for a while, to release their free pages. Only
 * one thread at a time may call these. */
#ifndef PYARENA_SMALL_THINNING_H
#define PYARENA_SMALL_THINNING_H

#include "small/tables.h"

/* Goes on with a round of visits to the draining pools, or starts one. A pool is thinned at its
 * third visit. Says whether the round has more to do, after thinning `most` pools at most. */
bool pa_thin_some(size_t most);

/* Thins every sparse pool now, and returns the bytes released. */
size_t pa_thin_all(void);

#endif
