/* Every live block, with its site and requested size: for PYARENA_EXACT. The sampler's lock guards
 * it. */
#ifndef PYARENA_SAMPLER_CENSUS_H
#define PYARENA_SAMPLER_CENSUS_H

#include "os/compiler.h"

/* It changes whenever a watched block leaves. It is never 0. */
extern PA_HIDDEN uint64_t pa_census_era;

/* Fails if no block starts there. */
bool pa_census_watch(const void *block);

/* Counts the block in its site. Fails for want of memory. */
bool pa_census_add(const void *block, size_t size, uint32_t site);

/* Returns the block's size, or 0 if it is not there. */
size_t pa_census_remove(const void *block);

/* In a child, which answers only for the blocks that it allocates itself. */
void pa_census_restart(void);

#endif
