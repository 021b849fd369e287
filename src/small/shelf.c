#include "small/shelf.h"

#include <string.h>

#include "os/region.h"
#include "small/bin.h"

#define SHELF_BYTES (128 * PA_KIB)
#define SLOTS_SIZE (PA_SHELF_SLOTS * sizeof(void *))

enum { CLEARED_AT_ONCE = 64 };

/* Only a bin that other heaps free into is given slots. `lock` comes after the bin's. */
static struct {
    struct pa_lock lock;
    struct pa_region region;
    size_t used;
} storage;

/* For each class, the shards whose shelves may hold blocks. A bit changes atomically, under its
 * bin's lock. Relaxed: a reader goes on to take that lock. */
static uint64_t stocked_shards[PA_CLASSES];

void pa_shelves_init(void)
{
    pa_region_init(&storage.region, PA_COUNT_OF(pa_bins) * SLOTS_SIZE);
}

static PA_COLD bool add_slots(struct pa_shelf *shelf)
{
    pa_lock_acquire(&storage.lock);
    if (pa_region_ensure(&storage.region, storage.used + SLOTS_SIZE)) {
        storage.used += SLOTS_SIZE;
        PA_KEEP_ORDER();
        shelf->slots = (void **)(void *)(storage.region.base + storage.used - SLOTS_SIZE);
    }
    pa_lock_release(&storage.lock);
    return shelf->slots != NULL;
}

static size_t count_of(const struct pa_shelf *shelf)
{
    return (uint32_t)(PA_PEEK(shelf->stocked) - PA_PEEK(shelf->taken));
}

/* Hold the bin's lock. */
static size_t take(struct pa_shelf *shelf, void **blocks, size_t most)
{
    const size_t count = PA_MIN(most, count_of(shelf));
    const size_t first = shelf->taken % PA_SHELF_SLOTS;
    const size_t before_end = PA_MIN(count, PA_SHELF_SLOTS - first);

    if (count == 0)
        return 0;
    memcpy(blocks, shelf->slots + first, before_end * sizeof *blocks);
    memcpy(blocks + before_end, shelf->slots, (count - before_end) * sizeof *blocks);
    PA_POKE(shelf->taken, shelf->taken + (uint32_t)count);
    return count;
}

size_t pa_shelf_take(size_t heap, size_t size_class, void **blocks, size_t most)
{
    struct pa_bin *bin = &pa_bins[pa_bin_of_heap(heap, size_class)];

    if (PA_LIKELY(count_of(&bin->shelf) == 0))
        return 0;
    pa_lock_acquire(&bin->lock);

    const size_t count = take(&bin->shelf, blocks, most);

    pa_lock_release(&bin->lock);
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(blocks[i], 1);
    return count;
}

static PA_NOINLINE void clear(size_t number)
{
    struct pa_bin *bin = &pa_bins[number];
    void *blocks[CLEARED_AT_ONCE];
    size_t count;

    /* Bounded, since other threads may be stocking it again. */
    for (size_t rounds = PA_SHELF_SLOTS / CLEARED_AT_ONCE; rounds > 0; rounds--) {
        pa_lock_acquire(&bin->lock);
        PA_POKE(bin->shelf.wanted, false);
        count = take(&bin->shelf, blocks, CLEARED_AT_ONCE);
        if (count_of(&bin->shelf) == 0)
            __atomic_fetch_and(&stocked_shards[pa_bin_class(number)], ~pa_bin_shard_bit(number),
                               __ATOMIC_RELAXED);
        pa_lock_release(&bin->lock);
        if (count == 0)
            return;
        pa_bins_give(0, pa_bin_class(number), blocks, count);
    }
}

/* Shelves the bin's blocks that another heap drew, and returns how many are left. Hold the bin's
 * lock; the shelf has room for them all. */
static size_t stock(size_t number, size_t heap, void **blocks, size_t count)
{
    struct pa_shelf *shelf = &pa_bins[number].shelf;
    uint64_t *shards = &stocked_shards[pa_bin_class(number)];
    const struct pa_pool *const pools = pa_tables.pools;
    const uintptr_t base = (uintptr_t)pa_tables.base;
    void **const slots = shelf->slots;
    uint32_t stocked = shelf->stocked;
    size_t first_left = count;

    if ((PA_PEEK(*shards) & pa_bin_shard_bit(number)) == 0)
        __atomic_fetch_or(shards, pa_bin_shard_bit(number), __ATOMIC_RELAXED);
    /* In the order they were freed, which tends to be that of their addresses. */
    for (size_t i = count; i-- > 0;) {
        const struct pa_pool *pool = &pools[((uintptr_t)blocks[i] - base) >> PA_POOL_SHIFT];

        if (PA_LIKELY(PA_PEEK(pool->bin) == number && PA_PEEK(pool->last_heap) != heap))
            slots[stocked++ % PA_SHELF_SLOTS] = blocks[i];
        else
            blocks[--first_left] = blocks[i];
    }
    /* Last, so that a child forked meanwhile finds the shelf whole. */
    PA_KEEP_ORDER();
    PA_POKE(shelf->stocked, stocked);
    memmove(blocks, blocks + first_left, (count - first_left) * sizeof *blocks);
    return count - first_left;
}

static size_t put(size_t number, size_t heap, void **blocks, size_t count)
{
    struct pa_bin *bin = &pa_bins[number];
    const size_t room = PA_MIN(PA_SHELF_SLOTS, SHELF_BYTES / pa_class_size(pa_bin_class(number)));

    pa_lock_acquire(&bin->lock);

    const bool overflows = count_of(&bin->shelf) + count > room;

    if (!overflows && (bin->shelf.slots != NULL || add_slots(&bin->shelf)))
        count = stock(number, heap, blocks, count);
    pa_lock_release(&bin->lock);
    /* Nobody is taking them: this may be a teardown, and they would be left holding their pools. */
    if (overflows)
        clear(number);
    return count;
}

size_t pa_shelves_put(size_t heap, size_t size_class, void **blocks, size_t count)
{
    for (size_t before = 0; count != 0 && count != before;) {
        const struct pa_pool *pool = &pa_tables.pools[pa_pool_index(blocks[0])];
        const size_t number = PA_PEEK(pool->bin);

        /* A block with no bin of its class was freed twice, which pa_bins_give reports. */
        if (PA_LIKELY(PA_PEEK(pool->last_heap) == heap) || number == 0 ||
            pa_bin_class(number) != size_class || !PA_PEEK(pa_bins[number].shelf.wanted))
            break;
        before = count;
        count = put(number, heap, blocks, count);
    }
    return count;
}

void pa_shelves_clear(void)
{
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        for (uint64_t shards = PA_PEEK(stocked_shards[size_class]); shards != 0;
             shards &= shards - 1)
            clear(pa_bin_number(pa_lowest_bit(shards), size_class));
    }
}

bool pa_shelves_hold(const void *block)
{
    struct pa_bin *bin = pa_bin_lock_of(block);
    bool held = false;

    for (uint32_t place = bin->shelf.taken; place != bin->shelf.stocked; place++)
        held |= bin->shelf.slots[place % PA_SHELF_SLOTS] == block;
    pa_lock_release(&bin->lock);
    return held;
}

size_t pa_shelves_count(size_t size_class)
{
    size_t count = 0;

    for (size_t shard = 0; shard < pa_shard_count; shard++)
        count += count_of(&pa_bins[pa_bin_number(shard, size_class)].shelf);
    return count;
}

void pa_shelves_after_fork(void)
{
    pa_lock_recover(&storage.lock);
}
