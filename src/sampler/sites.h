/* Sites: one for each call stack and size class. The sampler's lock guards them.
 * `now` is a reading of pa_clock_now. */
#ifndef PYARENA_SAMPLER_SITES_H
#define PYARENA_SAMPLER_SITES_H

#include "sampler/index.h"
#include "sampler/stack.h"

/* Finds or adds the site. Gives site 0 when the tables are full, and PA_NO_ENTRY when there is no
 * memory even for that. The stack must be the calling thread's. */
uint32_t pa_sites_find(const struct pa_stack *stack, unsigned size_class);

/* Counts a sample, and adds `live_bytes` to what the site holds. */
void pa_sites_count(uint32_t number, uint64_t bytes, uint64_t blocks, uint64_t live_bytes,
                    uint64_t now);

/* One of the site's live samples changes its weight; to 0 when it is freed. */
void pa_sites_reweigh(uint32_t number, uint64_t old_weight, uint64_t new_weight, uint64_t now);

/* In a child: every figure starts again from zero, and a site is published when it next counts. */
void pa_sites_restart(void);

#endif
