/* Sampled blocks, and the call sites that they came from. Heaps decide when to sample.
 *
 * A sampled block stays where it is. So that free finds out, a small one is watched in its pool
 * and a large one is looked up by address. Call nothing here while holding a lock. */
#ifndef PYARENA_SAMPLER_SAMPLER_H
#define PYARENA_SAMPLER_SAMPLER_H

#include "sampler/samples.h"

#define PA_SAMPLE_NEVER (UINT64_C(1) << 62)

/* Start-up only, once the zone is picked. */
void pa_sampler_init(void);

/* The last step of start-up: loads the unwinder, if stacks are asked for. May allocate. */
void pa_sampler_start(void);

/* The number of bytes up to and including the next sampled one, or PA_SAMPLE_NEVER. */
uint64_t pa_sampler_draw_gap(uint64_t *random);

/* Records a block that the program does not have yet. `size` is what counted against the gap,
 * `size_class` may be PA_SITE_LARGE, and `caller` is the allocating call's return address. */
void pa_sampler_take(void *block, size_t size, unsigned size_class, const void *caller);

/* The block is about to be freed. It need not have been sampled. */
void pa_sampler_forget(void *block);

/* In a child, once the pools are repaired and any new segment is open. */
void pa_sampler_after_fork(void);

#endif
