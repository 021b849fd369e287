/* Sites: one for each call stack and size class. The sampler's lock guards them. */
#ifndef PYARENA_SAMPLER_SITES_H
#define PYARENA_SAMPLER_SITES_H

#include "sampler/index.h"
#include "sampler/tally.h"

/* Finds or adds the site. Gives site 0 when the tables are full, and PA_NO_ENTRY when there is no
 * memory even for that. The stack must be the calling thread's. */
uint32_t pa_sites_find(const uintptr_t *frames, uint32_t depth, unsigned size_class);

/* In a child: the same for a site that it inherited. */
uint32_t pa_sites_show(uint32_t number);

/* Where a site that either of those has given is in the segment. */
uint32_t pa_sites_place(uint32_t number);

struct pa_tally *pa_sites_tally(uint32_t number);

/* In a child whose parent had a thread in here. */
void pa_sites_repair(void);

/* In a child: every figure starts again from zero. */
void pa_sites_restart(void);

#endif
