/* The invariants of the thread caches, the transfer lists and the ledger, executed. */
#include "cache/transfer.h"
#include "harness.h"
#include "heap/route.h"
#include "policy/limits.h"
#include "small/bin.h"
#include "small/pool.h"
#include "thread/registry.h"

struct sum {
    int64_t blocks;
    int64_t bytes;
};

static size_t checked_size(const void *block, size_t size_class)
{
    REQUIRE(pa_is_sealed(block) && pa_is_small(block) == (size_class < PA_CLASSES));
    if (size_class < PA_CLASSES) {
        const size_t place = ((const char *)block - pa_tables.base) / PA_ALIGNMENT;

        REQUIRE(pa_pool_check_pointer(block) == size_class);
        REQUIRE((pa_tables.free_sets[place / 64] >> place % 64 & 1) == 0);
        return pa_class_size(size_class);
    }

    const size_t usable = pa_chunk_usable_size(block);

    REQUIRE(pa_chunk_is_cacheable(usable) && pa_class_of_chunk(usable) == size_class);
    REQUIRE(pa_chunk_is_in_use(block, usable));
    REQUIRE(!pa_chunk_was_returned(block));
    return usable;
}

static void check_chain(struct pa_chain chain, size_t size_class, struct sum *sum)
{
    const void *block = chain.first;

    for (size_t i = 0; i < chain.count; i++, block = pa_seal_next(block)) {
        REQUIRE(block != NULL && pa_seal_is_intact(block));
        sum->blocks++;
        sum->bytes += (int64_t)checked_size(block, size_class);
    }
    REQUIRE(block == NULL);
}

static void check_cache(const struct pa_cache *cache, struct sum *sums)
{
    size_t capacity_bytes = 0;

    for (size_t size_class = 0; size_class < PA_CACHED_CLASSES; size_class++) {
        const struct pa_free_list *list = &cache->lists[size_class];

        REQUIRE(list->room <= list->capacity && list->capacity <= PA_LIST_MAX);
        check_chain((struct pa_chain){list->first, list->capacity - list->room}, size_class,
                    &sums[size_class]);
        capacity_bytes += list->capacity * pa_cached_class_size(size_class);
    }
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++) {
        const struct pa_free_list *list = &cache->lists[PA_FIRST_HOMEWARD_LIST + size_class];

        REQUIRE(list->room <= list->capacity && list->capacity <= PA_HOMEWARD_BLOCKS);
        check_chain((struct pa_chain){list->first, list->capacity - list->room}, size_class,
                    &sums[size_class]);
    }
    REQUIRE(cache->capacity_bytes == capacity_bytes);
    /* A small class's list may always open. */
    REQUIRE(capacity_bytes <= PA_CACHE_BUDGET_MIN + cache->claimed +
                                  PA_LIST_MIN * PA_SMALL_MAX * PA_CLASSES / 2 +
                                  PA_LIST_MIN * PA_SMALL_MAX);
}

void check_caches(const struct pa_account *account)
{
    const struct pa_snapshot_record *record = &account->record;
    struct sum sums[PA_CACHED_CLASSES] = {0};
    struct sum large = {0};
    struct sum out;
    size_t claimed = 0;

    pa_ledger_balance(&out.bytes, &out.blocks);
    for (size_t index = 0; index < pa_registry_count(); index++) {
        const struct pa_cache *cache = &pa_registry_heap(index)->cache;

        check_cache(cache, sums);
        claimed += cache->claimed;
        out.bytes += cache->ledger.unreported_bytes;
        out.blocks += cache->ledger.unreported_chunks;
    }
    REQUIRE(claimed <= PA_CACHE_BUDGET_IN_ALL && pa_registry_heap(0)->cache.capacity_bytes == 0);
    for (size_t size_class = 0; size_class < PA_CACHED_CLASSES; size_class++) {
        check_chain(pa_transfer_peek(size_class), size_class, &sums[size_class]);
        if (size_class < PA_CLASSES) {
            REQUIRE(pa_bins_out(size_class) == record->allocs[size_class] -
                                                   record->frees[size_class] +
                                                   sums[size_class].blocks);
        } else {
            large.blocks += sums[size_class].blocks;
            large.bytes += sums[size_class].bytes;
        }
    }
    REQUIRE(record->large_cached_bytes == (uint64_t)large.bytes);
    REQUIRE((uint64_t)out.bytes == record->large_live_bytes + large.bytes);
    REQUIRE((uint64_t)out.blocks == record->large_allocs - record->large_frees + large.blocks);
}
