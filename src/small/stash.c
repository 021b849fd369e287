#include "small/stash.h"

#include "small/arena.h"

struct pa_stash pa_stashes[PA_MAX_SHARDS];

/* The count changes first or last, so that a child forked meanwhile finds no pool in two places. */
static void set_count(struct pa_stash *stash, size_t count)
{
    PA_KEEP_ORDER();
    PA_POKE(stash->count, (uint32_t)count);
    PA_KEEP_ORDER();
}

static size_t take(struct pa_stash *stash)
{
    size_t pool = PA_NO_POOL;

    pa_lock_acquire(&stash->lock);
    stash->busy = true;
    if (stash->count == 0) {
        stash->batch = PA_MIN(PA_MAX(2 * stash->batch, 1), PA_STASH_BATCH);
        set_count(stash, pa_arenas_take_pools(stash->pools, stash->batch));
    }
    if (stash->count != 0) {
        pool = stash->pools[stash->count - 1];
        set_count(stash, stash->count - 1);
    }
    pa_lock_release(&stash->lock);
    return pool;
}

size_t pa_stash_take(size_t shard)
{
    const size_t pool = take(&pa_stashes[shard]);

    if (PA_LIKELY(pool != PA_NO_POOL) || pa_stashes_count() == 0)
        return pool;
    pa_stashes_drain(true);
    return take(&pa_stashes[shard]);
}

static void empty(struct pa_stash *stash)
{
    const size_t count = stash->count;

    set_count(stash, 0);
    pa_arenas_give_pools(stash->pools, count, true);
}

void pa_stash_give(size_t shard, const uint32_t *pools, size_t count)
{
    struct pa_stash *stash = &pa_stashes[shard];

    pa_lock_acquire(&stash->lock);
    stash->busy = true;
    for (size_t i = 0; i < count; i++) {
        /* All of them: one that stayed behind would split its huge page when that is released. */
        if (stash->count == PA_COUNT_OF(stash->pools))
            empty(stash);
        stash->pools[stash->count] = pools[i];
        set_count(stash, stash->count + 1);
    }
    pa_lock_release(&stash->lock);
}

void pa_stashes_drain(bool all)
{
    for (struct pa_stash *stash = pa_stashes; stash < pa_stashes + pa_shard_count; stash++) {
        if (PA_PEEK(stash->count) == 0)
            continue;
        pa_lock_acquire(&stash->lock);
        if (all || !stash->busy) {
            empty(stash);
            stash->batch = 0;
        }
        stash->busy = false;
        pa_lock_release(&stash->lock);
    }
}

size_t pa_stashes_count(void)
{
    size_t count = 0;

    for (size_t shard = 0; shard < pa_shard_count; shard++)
        count += PA_PEEK(pa_stashes[shard].count);
    return count;
}

void pa_stashes_repair(void)
{
    for (size_t shard = 0; shard < pa_shard_count; shard++)
        pa_lock_recover(&pa_stashes[shard].lock);
}
