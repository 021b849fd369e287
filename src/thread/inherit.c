#include "thread/inherit.h"

#include "cache/transfer.h"
#include "small/bin.h"

/* Long blocks differ in size, so their lists are walked. That only reads, and copies no page. */
static uint64_t long_chain_bytes(const void *block, size_t most)
{
    uint64_t bytes = 0;

    for (size_t left = most; left > 0 && block != NULL && pa_seal_is_intact(block);
         left--, block = pa_seal_next(block))
        bytes += pa_chunk_usable_size(block);
    return bytes;
}

static size_t length_of(const struct pa_free_list *list)
{
    return pa_subtract_or_zero(list->capacity, list->room);
}

/* Moves a class's cached blocks out of the live counts. */
static void discount(struct pa_heap_entry *inherited, const struct pa_heap *heaps, size_t count,
                     size_t size_class)
{
    const struct pa_chain passing = pa_transfer_peek(size_class);
    const bool is_long = size_class >= PA_FAST_CLASSES;
    uint64_t blocks = passing.count;
    uint64_t bytes = is_long ? long_chain_bytes(passing.first, passing.count) : 0;

    for (const struct pa_heap *heap = heaps; heap < heaps + count; heap++) {
        const struct pa_free_list *list = &heap->cache.lists[size_class];

        blocks += length_of(list);
        blocks += size_class < PA_CLASSES ? length_of(list + PA_FIRST_HOMEWARD_LIST) : 0;
        bytes += is_long ? long_chain_bytes(list->first, list->capacity) : 0;
    }
    if (size_class < PA_CLASSES) {
        inherited->allocs[size_class] = pa_subtract_or_zero(pa_bins_out(size_class), blocks);
        return;
    }
    if (!is_long)
        bytes = blocks * pa_cached_class_size(size_class);
    inherited->large_allocs -= blocks;
    inherited->large_alloc_bytes -= bytes;
    inherited->large_cached_bytes += bytes;
}

void pa_inherit_counts(struct pa_heap *heaps, size_t count)
{
    struct pa_heap_entry *inherited = &heaps[0].own_counters;
    int64_t bytes;
    int64_t chunks;

    for (struct pa_heap *heap = heaps; heap < heaps + count; heap++) {
        pa_ledger_report(&heap->cache.ledger);
        heap->own_counters = (struct pa_heap_entry){0};
        pa_cache_count_in(&heap->cache, &heap->own_counters);
    }
    pa_ledger_balance(&bytes, &chunks);
    inherited->large_allocs = (uint64_t)chunks;
    inherited->large_alloc_bytes = (uint64_t)bytes;
    for (size_t size_class = 0; size_class < PA_CACHED_CLASSES; size_class++)
        discount(inherited, heaps, count, size_class);
    /* Blocks that glibc handed out directly have been freed, and counted only then. */
    if ((int64_t)inherited->large_allocs < 0 || (int64_t)inherited->large_alloc_bytes < 0)
        inherited->large_allocs = inherited->large_alloc_bytes = 0;
}
