/* The sampled blocks that are still allocated. The sampler's lock guards all but pa_samples_lack.
 *
 * When the table fills, it is thinned: a floor is set under the weights, and a lighter sample is
 * either dropped or raised to the floor, with the odds that leave its expected weight as it was. */
#ifndef PYARENA_SAMPLER_SAMPLES_H
#define PYARENA_SAMPLER_SAMPLES_H

#include "sampler/index.h"
#include "sampler/stack.h"

extern PA_HIDDEN struct pa_index pa_samples_by_address;

void pa_samples_add(const void *block, size_t size, unsigned size_class,
                    const struct pa_stack *stack);

/* The block need not be there. */
void pa_samples_remove(const void *block);

/* In a child whose parent had a thread in here: works out the rest from the samples themselves. */
void pa_samples_repair(void);

/* In a child, after pa_sites_restart: counts and publishes the samples that it inherited. */
void pa_samples_republish(void);

/* For the block's owner, who needs no lock: true only if the block is not there. */
PA_INLINE bool pa_samples_lack(const void *block)
{
    return pa_index_lacks(&pa_samples_by_address, pa_index_hash((uintptr_t)block));
}

#endif
