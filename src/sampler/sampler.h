/* Sampled blocks, and the call sites that they came from. Heaps decide when to sample.
 *
 * A sampled block stays where it is. So that free finds out, a small one is watched in its pool
 * and a large one is looked up by address. Call nothing here while holding a lock. */
#ifndef PYARENA_SAMPLER_SAMPLER_H
#define PYARENA_SAMPLER_SAMPLER_H

#include "sampler/samples.h"
#include "telemetry/layout.h"

#define PA_SAMPLE_NEVER (UINT64_C(1) << 62)

/* Start-up only, once the zone is picked. */
void pa_sampler_init(void);

/* The last step of start-up: loads the unwinder, unless stacks are off. */
void pa_sampler_start(char *const *environment);

/* The number of bytes up to and including the next sampled one, or PA_SAMPLE_NEVER. */
uint64_t pa_sampler_draw_gap(uint64_t *random);

/* Records a block that the program does not have yet. `size` is what counted against the gap,
 * `size_class` may be PA_SITE_LARGE, and `caller` is the allocating call's return address. Says
 * whether pacing let it be recorded. */
bool pa_sampler_take(void *block, size_t size, unsigned size_class, const void *caller);

/* The block is about to be freed. It need not have been sampled. */
void pa_sampler_forget(void *block);

/* Under PYARENA_EXACT: every block comes here with its requested size, and again before it is
 * freed. The second returns that size, or 0. */
void pa_sampler_count(const void *block, size_t size, const void *caller);
size_t pa_sampler_uncount(const void *block);

/* The program has mapped anonymous memory. These four may come at any time, from any thread, and
 * leave errno alone. The first says whether it took a sample. */
bool pa_sampler_map(const void *start, size_t size, unsigned size_class, const void *caller);

/* Take this before the system call: by its end, another thread may have the addresses. */
PA_INLINE uint64_t pa_sampler_moment(void)
{
    return PA_PEEK(pa_mappings_sampled);
}

void pa_sampler_unmap(const void *start, size_t size, uint64_t moment);

struct pa_remap {
    const void *start;
    size_t old_size;
    void *moved;
    size_t size;
    uint64_t moment;
};

void pa_sampler_remap(const struct pa_remap *remap, const void *caller);

/* In a child, once the pools are repaired and any new segment is open. */
void pa_sampler_after_fork(void);

#endif
