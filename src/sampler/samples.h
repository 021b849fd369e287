/* The sampled blocks and mappings that are still allocated. The sampler's lock guards all but
 * the last three functions.
 *
 * When the table fills, it is thinned: a floor is set under the weights, and a lighter sample is
 * either dropped or raised to the floor, with the odds that leave its expected weight as it was. */
#ifndef PYARENA_SAMPLER_SAMPLES_H
#define PYARENA_SAMPLER_SAMPLES_H

#include "sampler/index.h"
#include "util/seal.h"

extern PA_HIDDEN struct pa_index pa_samples_by_address;

/* How many mappings have been sampled. It may be read without the lock. */
extern PA_HIDDEN uint64_t pa_mappings_sampled;

struct pa_new_sample {
    const void *block;
    size_t size;
    unsigned size_class; /* As in pa_site_entry. */
    uint64_t interval;   /* The one that it was drawn at. */
};

void pa_samples_add(const struct pa_new_sample *taken, const uintptr_t *frames, uint32_t depth);

/* These addresses have left the mappings that were among the first `before` to be sampled. They
 * have moved by `shift` bytes, or with 0 are gone. */
void pa_samples_cut(uintptr_t start, uintptr_t end, uint64_t before, uintptr_t shift);

/* A block could not be recorded. */
void pa_samples_note_dropped(void);

/* The class of the sampled mapping that holds the address, or 0. */
unsigned pa_samples_class_at(uintptr_t address);

/* The block need not be there. */
void pa_samples_remove(const void *block);

/* In a child whose parent had a thread in here: works out the rest from the samples themselves. */
void pa_samples_repair(void);

/* In a child, after pa_sites_restart: counts and publishes the samples that it inherited. */
void pa_samples_republish(void);

PA_INLINE uint32_t pa_samples_hash(const void *block)
{
    return (uint32_t)((uintptr_t)block * pa_seal_unscramble >> 32);
}

/* For the block's owner, who needs no lock: true only if the block is not there. */
PA_INLINE bool pa_samples_lack(const void *block)
{
    return pa_index_lacks(&pa_samples_by_address, pa_samples_hash(block));
}

/* The same, but quicker, and false for a few more. */
PA_INLINE bool pa_samples_plainly_lack(const void *block)
{
    return pa_index_plainly_lacks(&pa_samples_by_address, pa_samples_hash(block));
}

#endif
