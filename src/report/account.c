#include "report/account.h"

#include "small/arena.h"
#include "small/bin.h"
#include "small/stash.h"
#include "thread/registry.h"

static void sum_heaps(struct pa_account *account)
{
    struct pa_snapshot_record *record = &account->record;
    const size_t heaps = pa_registry_count();
    struct pa_large_totals large = {0};

    for (size_t index = 0; index < heaps; index++) {
        /* Acquire: pairs with the release that moves them to the segment. */
        const struct pa_heap_entry *counters =
            __atomic_load_n(&pa_registry_heap(index)->cache.counters, __ATOMIC_ACQUIRE);

        for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
            record->frees[size_class] += PA_PEEK(counters->frees[size_class]);
            record->allocs[size_class] += PA_PEEK(counters->allocs[size_class]);
        }
        pa_large_totals_add(&large, counters);
        account->fallbacks += PA_PEEK(counters->fallbacks);
    }
    record->large_allocs = large.allocs;
    record->large_frees = large.frees;
    record->large_live_bytes = pa_at_least_zero(large.alloc_bytes - large.free_bytes);
    record->large_cached_bytes = pa_at_least_zero(large.cached_bytes);
    record->threads = (uint32_t)pa_registry_threads();
}

static void sum_classes(struct pa_account *account)
{
    struct pa_snapshot_record *record = &account->record;

    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        const size_t pools = pa_bins_pools(size_class);
        const size_t size = pa_class_size(size_class);
        const size_t released =
            PA_MIN(pa_bins_released_pages(size_class) * PA_POOL_PAGE_UNIT, pools * PA_POOL_SIZE);
        const uint64_t blocks = pa_resident_blocks(pools, released, PA_POOL_SIZE, size);
        const uint64_t live = PA_MIN(
            pa_subtract_or_zero(record->allocs[size_class], record->frees[size_class]), blocks);

        record->pools[size_class] = (uint32_t)pools;
        record->released_pages[size_class] = (uint32_t)(released / PA_POOL_PAGE_UNIT);
        account->live_blocks[size_class] = live;
        account->free_blocks[size_class] = blocks - live;
        account->bytes.live += live * size;
        account->bytes.free_blocks += (blocks - live) * size;
        account->bytes.overhead += pools * PA_POOL_SIZE - released - blocks * size;
    }
}

static void sum_arenas(struct pa_account *account)
{
    struct pa_snapshot_record *record = &account->record;
    struct pa_arena_bytes *bytes = &account->bytes;
    const struct pa_arena_totals totals = pa_arenas_totals();
    const size_t per_group =
        PA_MAX((totals.arenas + PA_SNAPSHOT_GROUPS - 1) / PA_SNAPSHOT_GROUPS, 1);

    record->arenas = (uint32_t)totals.arenas;
    record->empty_pools = (uint32_t)(totals.dirty_pools + pa_stashes_count());
    record->arenas_per_group = (uint32_t)per_group;
    for (size_t first = 0; first < totals.arenas; first += per_group) {
        const size_t count = PA_MIN(per_group, totals.arenas - first);
        size_t empty = 0;

        for (size_t index = first; index < first + count; index++)
            empty += PA_PEEK(pa_tables.arenas[index].empty_count);
        record->used_pools[first / per_group] =
            (uint8_t)(PA_ARENA_POOLS - empty / PA_MAX(count, 1));
    }
    bytes->empty_pools = record->empty_pools * PA_POOL_SIZE;

    const uint64_t resident =
        bytes->live + bytes->free_blocks + bytes->overhead + bytes->empty_pools;

    bytes->released = pa_subtract_or_zero(totals.arenas * PA_ARENA_SIZE, resident);
    bytes->total = resident + bytes->released;
}

void pa_account_take(struct pa_account *account)
{
    *account = (struct pa_account){0};
    sum_heaps(account);
    sum_classes(account);
    sum_arenas(account);
}
