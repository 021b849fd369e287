#include "compute/account.h"

#include <string.h>

#include "compute/pool.h"
#include "compute/resident.h"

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
    for (int part = 0; part < HEAP_PARTS; part++)
        account->heap_bytes += account->parts[part];
}

static void divide_heap(struct account *account, uint64_t empty_pools, uint32_t pool_size)
{
    divide_arenas(account, empty_pools, pool_size);
    sum_parts(account);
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
    /* An exact peak is of the sizes that were asked for, which the counters round up. */
    account->peak_live_bytes = reading_is_exact(reading)
                                   ? reading->header.peak_live_bytes
                                   : larger(reading->header.peak_live_bytes, account->live_bytes);
    resident_divide(account, &reading->seen);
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

const char *account_excuse(const struct account *account, const struct reading *reading)
{
    if (account->detail == DETAIL_MEASURED)
        return "";
    if (account->detail == DETAIL_HEAP)
        return reading->seen.state != PROCESS_RUNNING
                   ? "The process has ended, so this is its heap alone, resident or not."
                   : "The process is not in /proc here, so this is its heap alone, resident or "
                     "not.";
    return reading->seen.survey.outcome == SURVEY_NONE
               ? "This recording has no count of pages, so the account is coarse."
               : "The account is coarse: reading page maps needs the same user, or CAP_SYS_PTRACE.";
}

void account_add(struct account *sum, const struct account *account)
{
    const uint64_t *parts = account->pss_bytes != 0 ? account->proportional : account->resident;

    sum->detail =
        sum->processes == 0 || account->detail < sum->detail ? account->detail : sum->detail;
    sum->processes++;
    sum->os_threads += account->os_threads;
    sum->known |= account->known;
    for (int part = 0; part < RSS_PARTS; part++) {
        sum->resident[part] += parts[part];
        *(account->rss_bytes != 0 ? &sum->rss_bytes : &sum->heap_bytes) += parts[part];
    }
    /* One that has just ended still counts with its heap. */
    if (sum->rss_bytes != 0) {
        sum->rss_bytes += sum->heap_bytes;
        sum->heap_bytes = 0;
    }
    sum->pss_bytes = account->pss_bytes != 0 && (sum->pss_bytes != 0 || sum->processes == 1)
                         ? sum->rss_bytes
                         : 0;
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        sum->classes[c].size = account->classes[c].size;
        sum->classes[c].live_blocks += account->classes[c].live_blocks;
        sum->classes[c].free_blocks += account->classes[c].free_blocks;
    }
}

double account_share(const struct account *account, enum part part)
{
    return share_of(account->resident[part], account_whole(account));
}

static const struct {
    const char *name;
    const char *key;
} part_words[RSS_PARTS] = {
    [PART_LIVE] = {"live small blocks", "small_live"},
    [PART_FREE] = {"free in used pools", "small_free"},
    [PART_EMPTY] = {"empty pools", "small_free"},
    [PART_LARGE] = {"live large blocks", "large_live"},
    [PART_LARGE_FREE] = {"free inside glibc", "large_free"},
    [PART_STACKS] = {"thread stacks", "stacks"},
    [PART_MAPPINGS] = {"own mappings", "mappings"},
    [PART_SHARED] = {"shared memory", "shared"},
    [PART_FILES] = {"code and files", "files"},
    [PART_UNKNOWN] = {"unknown", "unknown"},
};

const char *part_name(enum part part)
{
    return part_words[part].name;
}

const char *part_key(enum part part)
{
    return part_words[part].key;
}

bool account_by_key(const struct account *account, enum part part, uint64_t *bytes)
{
    *bytes = account->resident[part] + (part == PART_FREE ? account->resident[PART_EMPTY] : 0);
    return part != PART_EMPTY;
}
