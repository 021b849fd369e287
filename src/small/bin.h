/* Bins: the used pools of one size class, under one lock. Heaps draw blocks from them, and return
 * blocks to them, in batches.
 *
 * No thread owns a pool, so memory never waits for one that sleeps or has ended. Instead the bins
 * come in shards, and while there are no more heaps than shards each heap has one to itself. */
#ifndef PYARENA_SMALL_BIN_H
#define PYARENA_SMALL_BIN_H

#include "os/lock.h"
#include "small/tables.h"

enum { PA_MAX_SHARDS = 64, PA_MAX_BATCH = 256 };

/* `lock` guards the bin and its pools. `pools` may be read without it. */
struct pa_bin {
    _Alignas(PA_CACHE_LINE) struct pa_lock lock;
    uint32_t pools;      /* Used and full. */
    struct pa_list used; /* First in, first out: a pool gathers free blocks while it waits. */
    size_t out;          /* The sum over its pools. */
    bool has_surplus;
};

/* Indexed by pa_bin_number. */
extern PA_HIDDEN struct pa_bin pa_bins[1 + PA_MAX_SHARDS * PA_CLASSES];
extern PA_HIDDEN size_t pa_shard_count;

struct pa_taken {
    size_t count;
    size_t reused; /* The first so many were freed before, and are sealed. The rest are new. */
};

struct pa_given {
    size_t draining_pools; /* Left empty or nearly so. One can count several times. */
    size_t remote_blocks;  /* Those whose pool another heap drew on last. */
};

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
struct pa_taken pa_bins_take(size_t heap, size_t size_class, void **blocks, size_t most);

/* Returns up to PA_MAX_BATCH sealed blocks to their pools, and leaves `blocks` in disorder. */
struct pa_given pa_bins_give(size_t heap, size_t size_class, void **blocks, size_t count);

/* How many bins have a pool. Each may have one that is barely touched. */
size_t pa_bins_open(void);

/* Sums over the shards. `out` is exact only while no other thread runs. */
size_t pa_bins_pools(size_t size_class);
size_t pa_bins_out(size_t size_class);

/* In a child: ties the arenas to the current segment, if any, and fills in every pool. */
void pa_bins_republish(void);

/* In a child, once the arenas are repaired and republished. */
void pa_bins_repair(void);

#endif
