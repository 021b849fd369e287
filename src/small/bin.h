/* Bins: the used pools of one size class, under one lock. Heaps draw blocks from them, and return
 * blocks to them, in batches.
 *
 * No thread owns a pool, so memory never waits for one that sleeps or has ended. Instead the bins
 * come in shards, and while there are no more heaps than shards each heap has one to itself. */
#ifndef PYARENA_SMALL_BIN_H
#define PYARENA_SMALL_BIN_H

#include "os/lock.h"
#include "small/tables.h"
#include "util/seal.h"

enum { PA_MAX_BATCH = 256, PA_FILL_RANKS = 5 };

/* `lock` guards the bin and its pools. `pools` and `released_pages` may be read without it. */
struct pa_bin {
    _Alignas(PA_CACHE_LINE) struct pa_lock lock;
    uint32_t pools; /* Used and full. */
    /* By pa_fill_rank. The fullest are drawn on first, so that the others can empty. Within a rank
     * it is first in, first out: a pool gathers free blocks while it waits. */
    struct pa_list used[PA_FILL_RANKS];
    size_t out;              /* The sum over its pools. */
    uint32_t released_pages; /* Likewise, of PA_POOL_PAGE_UNIT. */
    bool has_surplus;
};

/* Indexed by pa_bin_number. */
extern PA_HIDDEN struct pa_bin pa_bins[1 + PA_MAX_SHARDS * PA_CLASSES];

/* A hint, for pa_thin_some, which clears it. */
extern PA_HIDDEN bool pa_pools_are_draining;

struct pa_given {
    size_t count;
    size_t remote; /* Those of pools that another heap drew on last. */
};

/* 0 for a pool that is half full or more, 1 for a quarter, and so on. `out` is not 0. */
PA_INLINE size_t pa_fill_rank(size_t out, size_t size_class)
{
    const size_t bytes = PA_MIN(out * pa_class_size(size_class), PA_POOL_SIZE - 1);

    return PA_MIN(PA_POOL_SHIFT - 1 - pa_highest_bit(bytes), PA_FILL_RANKS - 1);
}

PA_INLINE void pa_bins_note_draining(void)
{
    if (!PA_PEEK(pa_pools_are_draining))
        PA_POKE(pa_pools_are_draining, true);
}

PA_INLINE void pa_bin_note_released(struct pa_bin *bin, ptrdiff_t bytes)
{
    PA_POKE(bin->released_pages, bin->released_pages + (uint32_t)(bytes / PA_POOL_PAGE_UNIT));
}

PA_INLINE size_t pa_bin_number(size_t shard, size_t size_class)
{
    return 1 + shard * PA_CLASSES + size_class;
}

PA_INLINE size_t pa_bin_class(size_t number)
{
    return (number - 1) % PA_CLASSES;
}

/* Start-up only. */
void pa_bins_init(size_t processors);

/* Takes 1 to `most` blocks for the heap with that index, or none if the arenas cannot grow. */
struct pa_chain pa_bins_take(size_t heap, size_t size_class, size_t most);

/* Returns blocks from the chain at `*first` to their pools, and leaves the rest there. `most` is
 * within PA_MAX_BATCH, here and above. A child forked meanwhile finds no chain. */
struct pa_given pa_bins_give(size_t heap, size_t size_class, void **first, size_t most);

/* How many bins have a pool. Each may have one that is barely touched. */
size_t pa_bins_open(void);

/* Sums over the shards. `out` is exact only while no other thread runs. */
size_t pa_bins_pools(size_t size_class);
size_t pa_bins_released_pages(size_t size_class);
size_t pa_bins_out(size_t size_class);

/* In a child: ties the arenas to the current segment, if any, and fills in every pool. */
void pa_bins_republish(void);

/* In a child, once the arenas are repaired and republished. */
void pa_bins_repair(void);

#endif
