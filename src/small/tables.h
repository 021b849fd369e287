/* The arenas' addresses, and the dense tables beside them. Nothing about a pool is kept inside it,
 * so a released pool touches no page and a stray write cannot misdirect the allocator. */
#ifndef PYARENA_SMALL_TABLES_H
#define PYARENA_SMALL_TABLES_H

#include "small/geometry.h"
#include "util/list.h"

enum {
    PA_POOL_WORDS = PA_POOL_SIZE / PA_ALIGNMENT / 64,
    PA_NOT_WATCHED = 1, /* No block has an odd address. */
    /* A draining pool's blocks go to this list plus their class, and from there only home. */
    PA_FIRST_HOMEWARD_LIST = 104,
};

/* All that the fast path of free reads about a pool. Written under the lock of the pool's bin, or
 * by the thread that is opening or closing the pool.
 *
 * With r = PA_CLASS_RECIPROCAL, offset * r wraps round to k * (size * r) for the start of block k,
 * which is small, and to at least r for any other offset. So one comparison with `limit` rejects
 * interior pointers, blocks not yet carved, and empty pools. */
struct pa_pool_key {
    uint32_t limit;   /* carved * (size * r); or 0, with released pages or several watched. */
    uint16_t watched; /* The low bits of the only watched block's address, or PA_NOT_WATCHED. */
    uint8_t size_class;
    uint8_t list; /* Which of a cache's lists takes its freed blocks: see PA_FIRST_HOMEWARD_LIST. */
};

/* A sparse pool *drains* if its bin has plenty of others: its blocks are not reused from the
 * caches. One that is not drawn on for a while is then *thinned*: its free pages are released. */
enum pa_pool_phase {
    PA_POOL_NEVER_USED,
    PA_POOL_FILLING,
    PA_POOL_DRAINING, /* Each visit of pa_thin_some adds one, up to PA_POOL_THINNED. */
    PA_POOL_RIPE = PA_POOL_DRAINING + 2,
    PA_POOL_THINNED,
};

/* out + the size of its free set == carved <= the class's capacity. A pool is empty when it has no
 * bin, full when `out` is the capacity, and otherwise used, and on its bin's list.
 * Its bin's lock guards it; whoever holds one of its blocks may read `carved`, `last_heap`,
 * `watch_count` and `released`, and anyone `bin` and `phase`, as hints. */
struct pa_pool {
    struct pa_link link;
    uint16_t bin; /* See pa_bin_number; 0 for none. */
    uint16_t out; /* Live, or waiting in a heap's cache. */
    uint16_t carved;
    uint16_t free_words; /* Which words of its free set are not zero. */
    uint16_t watch_count;
    uint16_t watch_sum; /* The exclusive or of the watched blocks' low address bits. */
    uint16_t last_heap; /* The one that drew on it most recently. */
    uint8_t phase;      /* enum pa_pool_phase */
    uint8_t released;   /* A bit for each page that has gone, and its blocks' seals with it. */
};

/* `dirty` is within `empty`, and a page's pools are all released or none is. An arena is queued by
 * fullness when it has an empty pool, and for release when it has a wholly dirty page.
 * The arenas' lock guards it. */
struct pa_arena {
    struct pa_link by_fullness;
    struct pa_link by_releasable;
    uint64_t empty;
    uint64_t dirty;               /* Empty and still resident. */
    struct pa_arena_entry *entry; /* In the segment, or a stand-in. */
    uint8_t empty_count;
    uint8_t dirty_count;
    uint8_t releasable_count;
};

/* The pointers are set at start-up. `arena_count` changes under the arenas' lock. */
struct pa_tables {
    char *base;
    struct pa_arena *arenas;
    struct pa_pool *pools;
    struct pa_pool_key *keys;
    uint64_t *free_sets; /* One bit for each PA_ALIGNMENT bytes, set where a free block starts. */
    size_t arena_count;
};

extern PA_HIDDEN struct pa_tables pa_tables;

/* Bins and stashes come in this many shards: a power of two, set at start-up. */
enum { PA_MAX_SHARDS = 64 };
extern PA_HIDDEN size_t pa_shard_count;

/* Start-up only, and after every other region: the arenas take the addresses that are left. */
void pa_tables_init(void);

/* Maps `count` arenas and their entries, which are zero at first. Hold the arenas' lock. */
bool pa_tables_ensure(size_t count);

/* Unmaps the arenas from `count` on. Their entries stay. Hold the arenas' lock. */
void pa_tables_shrink(size_t count);

/* At or above the number of pools for a pointer that is not the arenas'. */
PA_INLINE size_t pa_pool_index(const void *block)
{
    return ((uintptr_t)block - (uintptr_t)pa_tables.base) >> PA_POOL_SHIFT;
}

PA_INLINE bool pa_is_small(const void *block)
{
    return pa_pool_index(block) < PA_PEEK(pa_tables.arena_count) * PA_ARENA_POOLS;
}

/* Tells readers of the segment. Call it only while no other thread could change the pool. */
PA_INLINE void pa_pool_publish(size_t pool, size_t kind, size_t fill)
{
    struct pa_arena_entry *entry = pa_tables.arenas[pool / PA_ARENA_POOLS].entry;

    PA_POKE(entry->pools[pool % PA_ARENA_POOLS], (uint32_t)(kind << PA_POOL_KIND_SHIFT | fill));
}

#endif
