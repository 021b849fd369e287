#include "compute/account.h"

#include <string.h>

#include "compute/pool.h"

/* No machine has this much, and sums of such figures cannot wrap. */
#define MOST_BYTES (UINT64_C(1) << 58)

static void sum_heaps(struct account *account, const struct reading *reading)
{
    struct pa_large_totals large = {0};

    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_HEAPS); i++) {
        struct pa_heap_entry heap;

        reading_entry(reading, PA_TABLE_HEAPS, i, &heap, sizeof heap);
        for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
            account->classes[c].allocs += heap.allocs[c];
            account->classes[c].frees += heap.frees[c];
        }
        pa_large_totals_add(&large, &heap);
        account->fallbacks += heap.fallbacks;
        account->remote_frees += heap.remote_frees;
        account->threads += heap.state == PA_HEAP_IN_USE;
    }
    account->large.allocs = large.allocs;
    account->large.frees = large.frees;
    account->large.live_bytes = pa_at_least_zero(large.alloc_bytes - large.free_bytes);
    account->large.cached_bytes = pa_at_least_zero(large.cached_bytes);
}

static uint64_t count_pools(struct account *account, const struct reading *reading)
{
    const uint32_t pool_size = reading->header.pool_size;
    uint64_t empty_pools = 0;

    account->arenas = reading_count(reading, PA_TABLE_ARENAS);
    for (uint32_t i = 0; i < account->arenas; i++) {
        struct pa_arena_entry arena;

        reading_entry(reading, PA_TABLE_ARENAS, i, &arena, sizeof arena);
        for (int pool = 0; pool < PA_SEGMENT_ARENA_POOLS; pool++) {
            int size_class = pool_class(arena.pools[pool]);

            empty_pools += size_class == POOL_EMPTY;
            if (size_class < 0)
                continue;
            account->classes[size_class].pools++;
            account->classes[size_class].released_bytes +=
                pool_size - pool_resident_bytes(arena.pools[pool], pool_size);
        }
    }
    return empty_pools;
}

static void divide_arenas(struct account *account, uint64_t empty_pools, uint32_t pool_size)
{
    struct arena_bytes *bytes = &account->arena_bytes;

    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        struct class_account *class = &account->classes[c];

        class->size = class_size(c);
        uint64_t capacity =
            pa_resident_blocks(class->pools, class->released_bytes, pool_size, class->size);
        class->live_blocks = excess(class->allocs, class->frees);
        class->free_blocks = excess(capacity, class->live_blocks);
        bytes->live += (capacity - class->free_blocks) * class->size;
        bytes->free_blocks += class->free_blocks * class->size;
        bytes->overhead +=
            class->pools * pool_size - class->released_bytes - capacity * class->size;
        account->allocs += class->allocs;
        account->frees += class->frees;
    }
    bytes->empty_pools = empty_pools * pool_size;

    uint64_t resident = bytes->live + bytes->free_blocks + bytes->overhead + bytes->empty_pools;
    bytes->total = larger(resident, (uint64_t)account->arenas * pool_size * PA_SEGMENT_ARENA_POOLS);
    bytes->released = bytes->total - resident;
}

static void sum_parts(struct account *account)
{
    const struct arena_bytes *bytes = &account->arena_bytes;
    struct large_account *large = &account->large;

    account->allocs += large->allocs;
    account->frees += large->frees;
    large->live_bytes = smaller(large->live_bytes, MOST_BYTES);
    large->cached_bytes = smaller(large->cached_bytes, MOST_BYTES);
    account->live_bytes = bytes->live + large->live_bytes;
    account->parts[PART_LIVE] = bytes->live;
    account->parts[PART_FREE] = bytes->free_blocks + bytes->overhead;
    account->parts[PART_EMPTY] = bytes->empty_pools;
    account->parts[PART_LARGE] = large->live_bytes + large->cached_bytes;
    for (int part = 0; part < HEAP_PARTS; part++) {
        account->resident[part] = account->parts[part];
        account->heap_bytes += account->parts[part];
    }
}

static void divide_heap(struct account *account, uint64_t empty_pools, uint32_t pool_size)
{
    divide_arenas(account, empty_pools, pool_size);
    sum_parts(account);
}

/* Large blocks come last, since they are the likeliest never to have been touched. */
static void divide_rss(struct account *account, const struct observation *seen)
{
    static const enum part surest_first[] = {PART_FILES, PART_LIVE, PART_FREE, PART_EMPTY,
                                             PART_LARGE};
    uint64_t left = account->rss_bytes = smaller(seen->rss_bytes, MOST_BYTES);

    account->parts[PART_FILES] = smaller(seen->file_rss_bytes, left);
    for (size_t i = 0; i < COUNT_OF(surest_first); i++) {
        enum part part = surest_first[i];

        account->resident[part] = smaller(account->parts[part], left);
        left -= account->resident[part];
    }
    account->resident[PART_OTHER] = account->parts[PART_OTHER] = left;
}

/* Returns the empty pools. */
static uint64_t take_pools(struct account *account, const struct pa_snapshot_record *snapshot,
                           uint32_t pool_size)
{
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        account->classes[c].pools = snapshot->pools[c];
        account->classes[c].released_bytes =
            smaller((uint64_t)snapshot->released_pages[c] * PA_POOL_PAGE_UNIT,
                    (uint64_t)snapshot->pools[c] * pool_size);
    }
    return snapshot->empty_pools;
}

/* The counters may be newer than the pools, which must have grown to hold their blocks. */
static void fit_pools_to_counters(struct account *account, uint32_t pool_size)
{
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        struct class_account *class = &account->classes[c];
        const uint64_t capacity = pool_size / class_size(c);
        const uint64_t live = smaller(excess(class->allocs, class->frees), UINT32_MAX);

        class->pools = larger(class->pools, (live + capacity - 1) / capacity);
    }
}

/* The one before the newest will do while that is being written. */
static bool latest_snapshot(const struct reading *reading, struct pa_snapshot_record *snapshot)
{
    const uint64_t end = ring_end(reading, PA_TABLE_SNAPSHOTS);

    return ring_record(reading, PA_TABLE_SNAPSHOTS, end - 1, snapshot, sizeof *snapshot) ||
           ring_record(reading, PA_TABLE_SNAPSHOTS, end - 2, snapshot, sizeof *snapshot);
}

void account_from_reading(struct account *account, const struct reading *reading)
{
    struct pa_snapshot_record snapshot;

    memset(account, 0, sizeof *account);
    sum_heaps(account, reading);

    uint64_t empty_pools = count_pools(account, reading);

    if ((reading->header.cut_tables & 1U << PA_TABLE_ARENAS) != 0 &&
        latest_snapshot(reading, &snapshot)) {
        empty_pools = take_pools(account, &snapshot, reading->header.pool_size);
        fit_pools_to_counters(account, reading->header.pool_size);
    }
    divide_heap(account, empty_pools, reading->header.pool_size);
    if (reading->seen.rss_bytes != 0)
        divide_rss(account, &reading->seen);
    account->generation_count =
        (uint32_t)smaller(reading_count(reading, PA_TABLE_COLLECTOR), PA_SEGMENT_GENERATIONS);
    for (uint32_t i = 0; i < account->generation_count; i++)
        reading_entry(reading, PA_TABLE_COLLECTOR, i, &account->generations[i],
                      sizeof *account->generations);
}

void account_from_snapshot(struct account *account, const struct pa_snapshot_record *snapshot,
                           uint32_t pool_size)
{
    memset(account, 0, sizeof *account);
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        account->classes[c].allocs = snapshot->allocs[c];
        account->classes[c].frees = snapshot->frees[c];
    }
    account->large =
        (struct large_account){snapshot->large_allocs, snapshot->large_frees,
                               snapshot->large_live_bytes, snapshot->large_cached_bytes};
    account->threads = snapshot->threads;
    account->arenas = snapshot->arenas;
    divide_heap(account, take_pools(account, snapshot, pool_size), pool_size);
}

void account_from_trend(struct account *account, const struct pa_trend_record *trend,
                        uint32_t pool_size)
{
    const uint64_t used = (uint64_t)trend->used_pools * pool_size;

    memset(account, 0, sizeof *account);
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++)
        account->classes[c].live_blocks = trend->live_blocks[c];
    account->allocs = trend->allocs;
    account->frees = trend->frees;
    account->large = (struct large_account){trend->large_allocs, trend->large_frees,
                                            trend->large_live_bytes, trend->large_cached_bytes};
    account->arena_bytes.live = smaller(trend->live_bytes, used);
    account->arena_bytes.free_blocks = used - account->arena_bytes.live;
    account->arena_bytes.empty_pools = (uint64_t)trend->empty_pools * pool_size;
    sum_parts(account);
}

uint64_t account_whole(const struct account *account)
{
    return account->rss_bytes != 0 ? account->rss_bytes : account->heap_bytes;
}

enum part account_known_parts(const struct account *account)
{
    return account->rss_bytes != 0 ? RSS_PARTS : HEAP_PARTS;
}

double account_share(const struct account *account, enum part part)
{
    return share_of(account->resident[part], account_whole(account));
}

const char *part_name(enum part part)
{
    static const char *const names[RSS_PARTS] = {
        [PART_LIVE] = "live small blocks", [PART_FREE] = "free in used pools",
        [PART_EMPTY] = "empty pools",      [PART_LARGE] = "large blocks",
        [PART_FILES] = "code and files",   [PART_OTHER] = "the rest",
    };

    return names[part];
}
