/* Sites: one for each call stack and size class. The sampler's lock guards them.
 * `now` is a reading of pa_clock_now. */
#ifndef PYARENA_SAMPLER_SITES_H
#define PYARENA_SAMPLER_SITES_H

#include "sampler/index.h"

/* Finds or adds the site. Gives site 0 when the tables are full, and PA_NO_ENTRY when there is no
 * memory even for that. The stack must be the calling thread's. */
uint32_t pa_sites_find(const uintptr_t *frames, uint32_t depth, unsigned size_class);

/* In a child: the same for a site that it inherited. */
uint32_t pa_sites_show(uint32_t number);

/* Where a site that either of those has given is in the segment. */
uint32_t pa_sites_place(uint32_t number);

/* Counts a sample, and adds `live_bytes` to what the site holds. */
void pa_sites_count(uint32_t number, uint64_t bytes, uint64_t blocks, uint64_t live_bytes,
                    uint64_t now);

/* One of the site's live samples changes its weight; to 0 when it is thinned out. */
void pa_sites_reweigh(uint32_t number, uint64_t old_weight, uint64_t new_weight, uint64_t now);

/* That much of a sample has been freed. `born` is on the segment's clock. */
void pa_sites_free(uint32_t number, uint64_t weight, uint64_t born, uint64_t now);

/* In a child whose parent had a thread in here. */
void pa_sites_repair(void);

/* In a child: every figure starts again from zero. */
void pa_sites_restart(void);

#endif
