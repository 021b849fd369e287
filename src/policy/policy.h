/* The one policy for both halves of the heap: when idle memory goes back to the kernel, and when
 * memory is made resident ahead of its use. Hold no lock for any call. None changes errno. */
#ifndef PYARENA_POLICY_POLICY_H
#define PYARENA_POLICY_POLICY_H

#include "large/ledger.h"
#include "large/tuning.h"
#include "policy/limits.h"

/* Whether glibc might serve a block of this size from either a mapping or an arena. */
PA_INLINE bool pa_is_big(size_t size)
{
    return size > PA_BIG_BLOCK && size <= PA_GLIBC_MAPPED_THRESHOLD_MAX;
}

/* Start-up only. */
void pa_policy_init(void);

/* Whether the pools in use have changed by PA_REVIEW_STEP since the last review. */
bool pa_policy_pools_have_moved(void);

/* Bytes in used pools and out of glibc, at the last review. */
size_t pa_policy_used(void);

/* A big block has been allocated, or with negative `bytes` freed. */
void pa_policy_note_big_bytes(int64_t bytes);

/* Frees a block that has a mapping of its own, or keeps it as a spare. */
void pa_policy_free_mapped(void *block, size_t usable);

/* Whether the last review left work for the next. */
bool pa_policy_is_unfinished(void);

/* Looks at the heap and acts, unless another thread is doing so. Returns true if glibc was found
 * with too much idle memory, some of which the caller's cached blocks may be holding in place. */
bool pa_policy_review(struct pa_ledger_user *user, uint64_t now);

/* Gives back all idle memory, and says whether there was any. */
bool pa_policy_trim(size_t pad);

/* glibc has refused `size` bytes. Whether the addresses that the heap holds could be to blame. */
bool pa_policy_may_be_in_the_way(size_t size);

/* Gives back those addresses. */
void pa_policy_make_way(void);

void pa_policy_after_fork(void);

#endif
