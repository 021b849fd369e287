/* Where a process's memory is at one moment: the sums of one reading. */
#ifndef ARENATOP_COMPUTE_ACCOUNT_H
#define ARENATOP_COMPUTE_ACCOUNT_H

#include "read/reading.h"

/* What RSS is made of. The parts before HEAP_PARTS are the heap, which the ring records too. */
enum part {
    PART_LIVE,
    PART_FREE, /* Free blocks in used pools, and the ends of pools where no block fits. */
    PART_EMPTY,
    PART_LARGE, /* Live or cached. */
    HEAP_PARTS,
    PART_FILES = HEAP_PARTS,
    PART_OTHER,
    RSS_PARTS,
};

struct class_account {
    uint32_t size;
    uint64_t allocs;
    uint64_t frees;
    uint64_t live_blocks;
    uint64_t free_blocks; /* In resident pages. */
    uint64_t pools;
    uint64_t released_bytes; /* Inside those pools. */
};

/* The other fields add up to `total`, even while the counters are a moment apart. */
struct arena_bytes {
    uint64_t total;
    uint64_t live;
    uint64_t free_blocks;
    uint64_t empty_pools;
    uint64_t released;
    uint64_t overhead;
};

struct large_account {
    uint64_t allocs;
    uint64_t frees;
    uint64_t live_bytes;
    uint64_t cached_bytes;
};

struct account {
    struct class_account classes[PA_SEGMENT_CLASSES];
    struct arena_bytes arena_bytes;
    struct large_account large;
    uint64_t allocs; /* Small and large. */
    uint64_t frees;
    uint64_t fallbacks;
    uint64_t remote_frees;
    uint32_t arenas;
    uint32_t threads;

    uint64_t live_bytes; /* Small and large. */
    uint64_t heap_bytes;
    uint64_t rss_bytes; /* 0 when unknown. */
    uint64_t parts[RSS_PARTS];
    /* `parts`, cut down to add up to rss_bytes: allocated memory can be untouched or swapped out.
     * With RSS unknown they add up to heap_bytes. */
    uint64_t resident[RSS_PARTS];

    uint32_t generation_count; /* 0 unless the process uses the object layer. */
    struct pa_generation_entry generations[PA_SEGMENT_GENERATIONS];
};

void account_from_reading(struct account *account, const struct reading *reading);
/* Of each class, this knows only the live blocks. */
void account_from_trend(struct account *account, const struct pa_trend_record *trend,
                        uint32_t pool_size);

void account_from_snapshot(struct account *account, const struct pa_snapshot_record *snapshot,
                           uint32_t pool_size);

/* What `resident` adds up to. */
uint64_t account_whole(const struct account *account);

/* The parts that are known: RSS_PARTS, or HEAP_PARTS. */
enum part account_known_parts(const struct account *account);

/* A resident part's share of the whole, from 0 to 1. */
double account_share(const struct account *account, enum part part);

static inline bool class_was_used(const struct class_account *class)
{
    return class->allocs != 0 || class->pools != 0;
}

const char *part_name(enum part part);

#endif
