/* The pool table, decoded. */
#ifndef ARENATOP_COMPUTE_POOL_H
#define ARENATOP_COMPUTE_POOL_H

#include "base/number.h"
#include "read/reading.h"

enum { POOL_RELEASED = -2, POOL_EMPTY = -1 };

struct arena_account {
    uint64_t address;
    uint32_t used_pools;
    uint32_t empty_pools;
    uint32_t released_pools;
    uint32_t used_bytes;     /* In live blocks, and in the few that wait in heaps' caches. */
    uint32_t resident_bytes; /* Of the used pools. */
    int main_class;          /* The one with the most pools, or negative. */
};

static inline uint32_t class_size(int size_class)
{
    return (uint32_t)(size_class + 1) * PA_SEGMENT_CLASS_STEP;
}

/* A size class, POOL_EMPTY or POOL_RELEASED. A kind from the future counts as empty. */
static inline int pool_class(uint32_t word)
{
    int size_class = (int)(word >> PA_POOL_KIND_SHIFT) - PA_POOL_FIRST_CLASS;

    return size_class < PA_SEGMENT_CLASSES ? size_class : POOL_EMPTY;
}

/* These two are for a pool that has a class. One page of it at least is resident. */
static inline uint32_t pool_resident_bytes(uint32_t word, uint32_t pool_size)
{
    const uint32_t released = ((uint16_t)word >> PA_POOL_PAGES_SHIFT) * PA_POOL_PAGE_UNIT;

    return released < pool_size ? pool_size - released : pool_size;
}

static inline uint32_t pool_used_bytes(uint32_t word, uint32_t pool_size)
{
    return (uint32_t)smaller((uint64_t)(word & PA_POOL_FILL_MASK) * class_size(pool_class(word)),
                             pool_resident_bytes(word, pool_size));
}

void arena_account_of(struct arena_account *arena, const struct reading *reading, uint32_t index);

/* Some neighbouring pools: one cell of a map. */
struct patch {
    uint64_t used_bytes;
    uint64_t resident_bytes;
    uint32_t used_pools;
    uint32_t empty_pools;
    uint32_t by_class[PA_SEGMENT_CLASSES];
    int main_class;
};

/* Start from all zero. The pools from `first` up to `end` are in the reading. */
void patch_add_pools(struct patch *patch, const struct reading *reading, uint64_t first,
                     uint64_t end);

#endif
