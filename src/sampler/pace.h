/* Keeping the cost of sampling to about a hundredth of a thread's time. A thread that would sample
 * faster doubles its own interval until it does not, and its samples weigh more. While the process
 * as a whole samples fast, each thread is allowed less, so that many never queue for the sampler's
 * lock. An interval that the user has set is kept. */
#ifndef PYARENA_SAMPLER_PACE_H
#define PYARENA_SAMPLER_PACE_H

#include "os/compiler.h"

struct pa_pace {
    uint64_t period_start;
    uint32_t spent;
    uint32_t doublings;
};

/* It passes with a warm heap to the next thread, or short ones would never be slowed. */
extern PA_HIDDEN PA_THREAD_LOCAL struct pa_pace pa_pace;

/* Both decide whether to sample, and return the interval that the sample is drawn at, or 0. The
 * first is for a block that has already been picked at the process's own interval. */
uint64_t pa_pace_keep_block(size_t size);
uint64_t pa_pace_pick_mapping(size_t size);

/* A sample has been taken, with that many system calls. Hold the sampler's lock. */
void pa_pace_spend(uint32_t system_calls);

#endif
