/* Advising huge pages on glibc's memory, where they are likely to be filled. */
#ifndef PYARENA_LARGE_HUGE_H
#define PYARENA_LARGE_HUGE_H

#include "os/memory.h"

/* Start-up only. */
void pa_huge_init(void);

/* Call these after glibc served a request from its heap. If the program break has risen, the
 * first advises the new part. The second passes it over, for a block that may be left sparse. */
void pa_huge_advise_break(void);
void pa_huge_skip_break(void);

/* Whether glibc, as it goes on from this block, will soon first touch the next huge page. */
PA_INLINE bool pa_huge_is_near_edge(const void *block, size_t usable)
{
    return ((uintptr_t)block + usable) % PA_HUGE_PAGE_SIZE >= PA_HUGE_PAGE_SIZE - 64 * PA_KIB;
}

/* Makes that page resident, if it lies in one chunk. This serves where advice cannot stay: in
 * per-thread heaps, which come and go unseen, and in memory that has been trimmed. */
void pa_huge_fill_ahead(const void *block, size_t usable);

/* Where no huge page fits: backs the start of the chunk after this block, in one system call. */
void pa_huge_claim_ahead(const void *block, size_t usable);

/* For a block with a mapping of its own. */
void pa_huge_advise_mapped(void *block, size_t usable);

/* Before a trim, so that khugepaged does not refill the holes. */
void pa_huge_withdraw(void);

#endif
