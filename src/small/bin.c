#include "small/bin.h"

#include "small/arena.h"
#include "small/pages.h"
#include "small/pool.h"
#include "small/stash.h"
#include "small/watch.h"
#include "telemetry/segment.h"
#include "util/misuse.h"

/* Other shards draw on a bin with this many pools' worth of free blocks before they open a pool.
 * Any sooner, and busy threads would share cache lines for the sake of little memory. */
enum { SURPLUS_POOLS = 16 };

struct pa_bin pa_bins[1 + PA_MAX_SHARDS * PA_CLASSES];
bool pa_pools_are_draining;

/* Hints, changed atomically: the shards with a surplus in each class, and the bins with any pool.
 */
static uint64_t surplus_shards[PA_CLASSES];
static size_t open_bins;

/* Blocks on their way to a heap: some that were freed before, and then a row of new ones. */
struct batch {
    size_t most;
    size_t heap;
    size_t reused_count;
    size_t carved_count;
    char *carved;
    void **reused;
};

/* Blocks on their way back. */
struct returns {
    void *first; /* A chain, of which up to `left` are still to be returned. */
    size_t left;
    void *strays; /* A chain of those that were met while another bin was locked. */
    size_t heap;
    struct pa_given given;
    size_t emptied_count;
    uint32_t emptied[PA_MAX_BATCH];
};

void pa_bins_init(size_t processors)
{
    for (pa_shard_count = 4; pa_shard_count < PA_MIN(2 * processors, PA_MAX_SHARDS);)
        pa_shard_count *= 2;
}

static void unlock_bin(size_t number)
{
    struct pa_bin *bin = &pa_bins[number];
    const size_t capacity = pa_class_capacity[pa_bin_class(number)];
    const bool has_surplus = bin->pools * capacity - bin->out >= SURPLUS_POOLS * capacity;

    if (PA_UNLIKELY(has_surplus != bin->has_surplus)) {
        uint64_t *shards = &surplus_shards[pa_bin_class(number)];
        const uint64_t shard = pa_bit((unsigned)((number - 1) / PA_CLASSES));

        bin->has_surplus = has_surplus;
        if (has_surplus)
            __atomic_fetch_or(shards, shard, __ATOMIC_RELAXED);
        else
            __atomic_fetch_and(shards, ~shard, __ATOMIC_RELAXED);
    }
    pa_lock_release(&bin->lock);
}

static void change_pool_count(struct pa_bin *bin, int change)
{
    const uint32_t pools = bin->pools + (uint32_t)change;

    if (bin->pools == 0 || pools == 0)
        __atomic_fetch_add(&open_bins, (size_t)change, __ATOMIC_RELAXED);
    PA_POKE(bin->pools, pools);
}

static struct pa_list *list_for(size_t number, size_t out)
{
    return &pa_bins[number].used[pa_fill_rank(out, pa_bin_class(number))];
}

static struct pa_list *fullest_list(struct pa_bin *bin)
{
    for (size_t rank = 0; rank < PA_FILL_RANKS; rank++) {
        if (bin->used[rank].first != NULL)
            return &bin->used[rank];
    }
    return NULL;
}

static PA_NOINLINE void stop_draining(struct pa_bin *bin, size_t index)
{
    if (pa_tables.pools[index].released != 0) {
        pa_bin_note_released(bin, -(ptrdiff_t)pa_released_bytes(&pa_tables.pools[index]));
        pa_pages_restore(index, true);
    }
    pa_pool_set_phase(index, PA_POOL_FILLING);
}

/* Stops after carving, so that the new blocks come last. */
static void draw_locked(size_t number, struct batch *batch)
{
    struct pa_bin *bin = &pa_bins[number];
    const size_t size_class = pa_bin_class(number);
    size_t count = 0;
    size_t carved = 0;

    for (struct pa_list *list; count < batch->most && carved == 0 && (list = fullest_list(bin));) {
        struct pa_pool *pool = PA_MEMBER_OF(list->first, struct pa_pool, link);
        const size_t index = (size_t)(pool - pa_tables.pools);

        PA_ASSERT(pool->bin == number && pool->out < pa_class_capacity[size_class]);
        if (PA_UNLIKELY(pool->phase != PA_POOL_FILLING))
            stop_draining(bin, index);
        count += pa_pool_take_freed(index, batch->reused + count, batch->most - count);
        carved = pa_pool_carve(index, size_class, &batch->carved, batch->most - count);
        count += carved;
        PA_POKE(pool->last_heap, (uint16_t)batch->heap);
        if (pool->out == pa_class_capacity[size_class]) {
            pa_list_remove(list, &pool->link);
        } else if (list_for(number, pool->out) != list) {
            pa_list_remove(list, &pool->link);
            pa_list_prepend(list_for(number, pool->out), &pool->link);
        }
        pa_pool_publish_used(index, size_class);
    }
    bin->out += count;
    batch->reused_count = count - carved;
    batch->carved_count = carved;
}

static bool draw(size_t number, struct batch *batch)
{
    pa_lock_acquire(&pa_bins[number].lock);
    draw_locked(number, batch);
    unlock_bin(number);
    return batch->reused_count + batch->carved_count != 0;
}

static void draw_from_new_pool(size_t number, struct batch *batch)
{
    struct pa_bin *bin = &pa_bins[number];
    const size_t index = pa_stash_take(batch->heap & (pa_shard_count - 1));

    if (index == PA_NO_POOL)
        return;
    pa_pool_open(index, pa_bin_class(number));
    pa_lock_acquire(&bin->lock);
    PA_POKE(pa_tables.pools[index].bin, (uint16_t)number);
    pa_list_prepend(&bin->used[0], &pa_tables.pools[index].link);
    change_pool_count(bin, 1);
    draw_locked(number, batch);
    unlock_bin(number);
}

static bool draw_from_surplus(size_t size_class, struct batch *batch)
{
    const uint64_t shards = PA_PEEK(surplus_shards[size_class]);

    return shards != 0 && draw(pa_bin_number(pa_lowest_bit(shards), size_class), batch);
}

/* Returns the batch's first block. No lock is held, since this may wait for memory. */
static void *link_up(const struct batch *batch, size_t size)
{
    const uint64_t mark_step = size * pa_seal_secret;
    uint64_t mark = pa_mark_of(batch->carved);
    char *block = batch->carved;

    for (size_t left = batch->carved_count; left > 1; left--, block += size, mark += mark_step)
        pa_seal_with(block, mark, block + size);
    if (block != NULL)
        pa_seal_with(block, mark, NULL);

    void *next = batch->carved;

    for (void *const *reused = batch->reused + batch->reused_count; reused != batch->reused;) {
        block = *--reused;
        if (PA_UNLIKELY(!pa_seal_is_intact(pa_seal_next(block))))
            pa_misuse_after_free(block, size);
        pa_seal_relink(block, next);
        next = block;
    }
    return next;
}

struct pa_chain pa_bins_take(size_t heap, size_t size_class, size_t most)
{
    const size_t number = pa_bin_number(heap & (pa_shard_count - 1), size_class);
    void *reused[PA_MAX_BATCH];
    struct batch batch = {.most = most, .heap = heap, .reused = reused};

    if (!draw(number, &batch) && !draw_from_surplus(size_class, &batch))
        draw_from_new_pool(number, &batch);
    return (struct pa_chain){link_up(&batch, pa_class_size(size_class)),
                             batch.reused_count + batch.carved_count};
}

/* The pool is sparse, and has just had blocks back. */
static void drain(const struct pa_bin *bin, size_t index)
{
    const unsigned phase = pa_tables.pools[index].phase;

    if (phase == PA_POOL_THINNED || (phase == PA_POOL_FILLING && bin->has_surplus)) {
        pa_pool_set_phase(index, phase == PA_POOL_THINNED ? PA_POOL_RIPE : PA_POOL_DRAINING);
        pa_bins_note_draining();
    }
}

/* Moves a pool between the states and the ranks, now that it has fewer than `before` out. */
static PA_NOINLINE void refile_pool(size_t number, size_t index, size_t before,
                                    struct returns *returns)
{
    struct pa_bin *bin = &pa_bins[number];
    struct pa_pool *pool = &pa_tables.pools[index];
    struct pa_list *from =
        before < pa_class_capacity[pa_bin_class(number)] ? list_for(number, before) : NULL;
    struct pa_list *to = pool->out != 0 ? list_for(number, pool->out) : NULL;

    if (from != to && from != NULL)
        pa_list_remove(from, &pool->link);
    if (from != to && to != NULL)
        pa_list_append(to, &pool->link);
    if (to != NULL)
        return;
    PA_POKE(pool->bin, 0);
    change_pool_count(bin, -1);
    pa_bin_note_released(bin, -(ptrdiff_t)pa_released_bytes(pool));
    returns->emptied[returns->emptied_count++] = (uint32_t)index;
}

/* `count` of the pool's blocks are back in its free set. */
PA_INLINE void credit_pool(size_t number, size_t index, size_t count, struct returns *returns)
{
    struct pa_pool *pool = &pa_tables.pools[index];
    const size_t size_class = pa_bin_class(number);
    const size_t before = pool->out;
    const size_t bytes_before = before * pa_class_size(size_class);
    const size_t bytes = (before - count) * pa_class_size(size_class);

    PA_ASSERT(count <= before && before <= pool->carved &&
              pool->carved <= pa_class_capacity[size_class]);
    pool->out = (uint16_t)(before - count);
    returns->given.remote += pool->last_heap != returns->heap ? count : 0;
    /* A rank changes only with the highest bit of the bytes. */
    if (before == pa_class_capacity[size_class] || (bytes ^ bytes_before) > bytes)
        refile_pool(number, index, before, returns);
    if (bytes == 0)
        return;
    if (bytes < PA_POOL_SIZE / 2)
        drain(&pa_bins[number], index);
    pa_pool_publish_used(index, size_class);
}

/* A block cannot go back to its pool. Its bin, if it has one, is not locked. */
static _Noreturn PA_COLD void refuse(const void *block, size_t size_class)
{
    if (!pa_seal_is_intact(pa_seal_next(block)))
        pa_misuse_after_free(block, pa_class_size(size_class));
    pa_misuse("double free", block, pa_class_size(size_class));
}

/* Moves the chain's first block to the strays. Returns 1, or 0 if its seal is broken. */
PA_INLINE size_t set_aside(void **first, struct returns *returns)
{
    void *block = *first;
    void *next = pa_seal_next(block);

    if (PA_UNLIKELY(!pa_seal_is_intact(next)))
        return 0;
    pa_seal_relink(block, returns->strays);
    returns->strays = block;
    *first = next;
    return 1;
}

/* Returns the blocks that belong in the same bin as the first, and sets the others aside. */
static void give_to_bin(size_t size_class, struct returns *returns)
{
    void *block = returns->first;
    const size_t number = PA_PEEK(pa_tables.pools[pa_pool_index(block)].bin);
    size_t returned = 0;

    /* Its pool emptied without it, so it had come back already. */
    if (PA_UNLIKELY(number == 0 || pa_bin_class(number) != size_class))
        refuse(block, size_class);
    pa_lock_acquire(&pa_bins[number].lock);
    for (size_t left = returns->left, count; left != 0 && block != NULL; left -= count) {
        const size_t index = pa_pool_index(block);
        const bool belongs = PA_PEEK(pa_tables.pools[index].bin) == number;

        count = belongs ? pa_pool_put(index, &block, left) : set_aside(&block, returns);
        if (PA_UNLIKELY(count == 0)) {
            pa_lock_release(&pa_bins[number].lock);
            refuse(block, size_class);
        }
        if (belongs) {
            credit_pool(number, index, count, returns);
            returned += count;
        }
    }
    pa_bins[number].out -= returned;
    unlock_bin(number);
    returns->given.count += returned;
    returns->first = block;
}

/* An arena's pool is resident or it is not, so one that has lost some pages loses the rest. */
static void close_pools(size_t shard, uint32_t *pools, size_t count)
{
    size_t resident = 0;

    for (size_t i = 0; i < count; i++) {
        const uint32_t index = pools[i];
        const bool was_thinned = pa_tables.pools[index].released != 0;

        pa_pool_close(index);
        if (PA_UNLIKELY(was_thinned) && pa_os_release(pa_pool_address(index), PA_POOL_SIZE))
            pa_arenas_give_pools(&index, 1, false);
        else
            pools[resident++] = index;
    }
    pa_stash_give(shard, pools, resident);
}

struct pa_given pa_bins_give(size_t heap, size_t size_class, void **first, size_t most)
{
    struct returns returns;

    PA_ASSERT(most <= PA_MAX_BATCH);
    if (*first == NULL || most == 0)
        return (struct pa_given){0, 0};
    returns.first = *first;
    returns.left = most;
    returns.strays = NULL;
    returns.heap = heap;
    returns.given = (struct pa_given){0, 0};
    returns.emptied_count = 0;
    *first = NULL;
    PA_KEEP_ORDER();
    give_to_bin(size_class, &returns);
    *first = returns.first;
    while (returns.strays != NULL) {
        returns.first = returns.strays;
        returns.strays = NULL;
        give_to_bin(size_class, &returns);
    }
    if (returns.emptied_count != 0)
        close_pools(heap & (pa_shard_count - 1), returns.emptied, returns.emptied_count);
    return returns.given;
}

size_t pa_bins_open(void)
{
    return PA_PEEK(open_bins);
}

static void change_watch(const void *block, int change)
{
    struct pa_bin *bin = &pa_bins[PA_PEEK(pa_tables.pools[pa_pool_index(block)].bin)];

    pa_lock_acquire(&bin->lock);
    pa_pool_change_watch(block, change);
    pa_lock_release(&bin->lock);
}

void pa_pool_watch(const void *block)
{
    change_watch(block, 1);
}

void pa_pool_unwatch(const void *block)
{
    change_watch(block, -1);
}

size_t pa_bins_pools(size_t size_class)
{
    size_t pools = 0;

    for (size_t shard = 0; shard < pa_shard_count; shard++)
        pools += PA_PEEK(pa_bins[pa_bin_number(shard, size_class)].pools);
    return pools;
}

size_t pa_bins_released_pages(size_t size_class)
{
    size_t pages = 0;

    for (size_t shard = 0; shard < pa_shard_count; shard++)
        pages += PA_PEEK(pa_bins[pa_bin_number(shard, size_class)].released_pages);
    return pages;
}

size_t pa_bins_out(size_t size_class)
{
    size_t out = 0;

    for (size_t shard = 0; shard < pa_shard_count; shard++)
        out += pa_bins[pa_bin_number(shard, size_class)].out;
    return out;
}

void pa_bins_republish(void)
{
    for (size_t arena = 0; arena < pa_tables.arena_count; arena++) {
        uint64_t in_use = pa_segment_exists() ? ~pa_tables.arenas[arena].empty : 0;

        pa_arena_republish(arena);
        for (; in_use != 0; in_use &= in_use - 1) {
            const size_t index = arena * PA_ARENA_POOLS + pa_lowest_bit(in_use);
            const struct pa_pool *pool = &pa_tables.pools[index];

            if (pool->bin != 0)
                pa_pool_publish_used(index, pa_bin_class(pool->bin));
        }
    }
}

static void rebuild(size_t number)
{
    struct pa_bin *bin = &pa_bins[number];

    *bin = (struct pa_bin){.has_surplus = bin->has_surplus};
    for (size_t index = 0; index < pa_tables.arena_count * PA_ARENA_POOLS; index++) {
        struct pa_pool *pool = &pa_tables.pools[index];

        if (pool->bin != number)
            continue;
        if (pool->released != 0)
            pa_pages_restore(index, false);
        pa_pool_repair(index);
        if (pool->out == 0) {
            pool->bin = 0;
            pa_pool_close(index);
            pa_arenas_give_pools(&(uint32_t){(uint32_t)index}, 1, true);
            continue;
        }
        pa_pool_publish_used(index, pa_bin_class(number));
        bin->pools++;
        bin->out += pool->out;
        if (pool->out < pa_class_capacity[pa_bin_class(number)])
            pa_list_append(list_for(number, pool->out), &pool->link);
    }
}

void pa_bins_repair(void)
{
    pa_stashes_repair();
    for (size_t number = 1; number < pa_bin_number(pa_shard_count, 0); number++) {
        if (pa_lock_recover(&pa_bins[number].lock))
            rebuild(number);
    }
}
