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

/* Blocks on their way to a heap. */
struct batch {
    void **blocks;
    size_t most;
    size_t heap;
    struct pa_taken taken;
};

/* Blocks on their way back. */
struct returns {
    void **blocks;
    size_t count;
    size_t heap;
    size_t remote_count;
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
        count += pa_pool_take_freed(index, batch->blocks + count, batch->most - count);
        carved = pa_pool_carve(index, size_class, batch->blocks + count, batch->most - count);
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
    batch->taken = (struct pa_taken){count, count - carved};
}

static bool draw(size_t number, struct batch *batch)
{
    pa_lock_acquire(&pa_bins[number].lock);
    draw_locked(number, batch);
    unlock_bin(number);
    return batch->taken.count != 0;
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

struct pa_taken pa_bins_take(size_t heap, size_t size_class, void **blocks, size_t most)
{
    const size_t number = pa_bin_number(heap & (pa_shard_count - 1), size_class);
    struct batch batch = {.blocks = blocks, .most = most, .heap = heap};

    if (!draw(number, &batch) && !draw_from_surplus(size_class, &batch))
        draw_from_new_pool(number, &batch);
    return batch.taken;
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

/* Moves a pool between the states and the ranks, now that `count` of its blocks are back. */
PA_INLINE void credit_pool(size_t number, size_t index, size_t count, struct returns *returns)
{
    struct pa_bin *bin = &pa_bins[number];
    struct pa_pool *pool = &pa_tables.pools[index];
    const size_t capacity = pa_class_capacity[pa_bin_class(number)];
    struct pa_list *from = pool->out < capacity ? list_for(number, pool->out) : NULL;
    struct pa_list *to = pool->out > count ? list_for(number, pool->out - count) : NULL;

    PA_ASSERT(count <= pool->out && pool->out <= pool->carved && pool->carved <= capacity);
    pool->out = (uint16_t)(pool->out - count);
    if (pool->last_heap != returns->heap)
        returns->remote_count += count;
    if (from != to && from != NULL)
        pa_list_remove(from, &pool->link);
    if (from != to && to != NULL)
        pa_list_append(to, &pool->link);
    if (PA_LIKELY(to != NULL)) {
        if (to != &bin->used[0])
            drain(bin, index);
        pa_pool_publish_used(index, pa_bin_class(number));
        return;
    }
    PA_POKE(pool->bin, 0);
    change_pool_count(bin, -1);
    pa_bin_note_released(bin, -(ptrdiff_t)pa_released_bytes(pool));
    returns->emptied[returns->emptied_count++] = (uint32_t)index;
}

/* Returns the blocks that belong in one bin, and keeps the others for a later pass. */
static void give_to_bin(size_t number, struct returns *returns)
{
    void **const end = returns->blocks + returns->count;
    void **kept = returns->blocks;

    pa_lock_acquire(&pa_bins[number].lock);
    for (void **next = returns->blocks; next < end;) {
        const size_t index = pa_pool_index(*next);

        if (PA_UNLIKELY(PA_PEEK(pa_tables.pools[index].bin) != number)) {
            *kept++ = *next++;
            continue;
        }

        const size_t count = pa_pool_put(index, next, end);

        if (PA_UNLIKELY(count == 0)) {
            pa_lock_release(&pa_bins[number].lock);
            pa_misuse("double free", *next, pa_class_size(pa_bin_class(number)));
        }
        credit_pool(number, index, count, returns);
        next += count;
    }
    pa_bins[number].out -= (size_t)(end - kept);
    returns->count = (size_t)(kept - returns->blocks);
    unlock_bin(number);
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

size_t pa_bins_give(size_t heap, size_t size_class, void **blocks, size_t count)
{
    struct returns returns;

    PA_ASSERT(count <= PA_MAX_BATCH);
    returns.blocks = blocks;
    returns.count = count;
    returns.heap = heap;
    returns.emptied_count = 0;
    returns.remote_count = 0;
    while (returns.count != 0) {
        const size_t number = PA_PEEK(pa_tables.pools[pa_pool_index(blocks[0])].bin);

        /* Its pool emptied without it, so it had come back already. */
        if (PA_UNLIKELY(number == 0 || pa_bin_class(number) != size_class))
            pa_misuse("double free", blocks[0], pa_class_size(size_class));
        give_to_bin(number, &returns);
    }
    if (returns.emptied_count != 0)
        close_pools(heap & (pa_shard_count - 1), returns.emptied, returns.emptied_count);
    return returns.remote_count;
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
