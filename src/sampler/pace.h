/* Keeping the cost of sampling to about a hundredth of a thread's time. A thread that would sample
 * faster doubles its own interval until it does not, and its samples weigh more. That also keeps
 * many threads from queueing for the sampler's lock. An interval that the user has set is kept. */
#ifndef PYARENA_SAMPLER_PACE_H
#define PYARENA_SAMPLER_PACE_H

#include "os/compiler.h"

/* Both decide whether to sample, and return the interval that the sample is drawn at, or 0. The
 * first is for a block that has already been picked at the process's own interval. */
uint64_t pa_pace_keep_block(size_t size);
uint64_t pa_pace_pick_mapping(size_t size);

/* A sample has been taken, with that many system calls. */
void pa_pace_spend(uint32_t system_calls);

#endif
