/* Each shard's stash of empty pools, through which they pass to and from the arenas in batches, so
 * that the arenas' lock is seldom taken. To the arenas a stashed pool is in use. Hold no bin's
 * lock.
 */
#ifndef PYARENA_SMALL_STASH_H
#define PYARENA_SMALL_STASH_H

#include "os/lock.h"
#include "small/tables.h"

#define PA_NO_POOL SIZE_MAX

enum { PA_STASH_BATCH = 16 };

/* `lock` guards it, but `count` may be read without. The pools are all resident. */
struct pa_stash {
    _Alignas(PA_CACHE_LINE) struct pa_lock lock;
    uint32_t count;
    uint32_t batch; /* The last that it asked for. It doubles, so that little use takes little. */
    bool busy;      /* Since it was last asked to drain. */
    uint32_t pools[2 * PA_STASH_BATCH];
};

extern PA_HIDDEN struct pa_stash pa_stashes[PA_MAX_SHARDS];

/* Returns PA_NO_POOL if there is none in any stash, and the arenas cannot grow. */
size_t pa_stash_take(size_t shard);
void pa_stash_give(size_t shard, const uint32_t *pools, size_t count);

/* Empties the stashes into the arenas; unless `all`, those not used since the last call. */
void pa_stashes_drain(bool all);

size_t pa_stashes_count(void);

/* In a child. */
void pa_stashes_repair(void);

#endif
