/* Where a process's memory is at one moment: the sums of one reading. */
#ifndef ARENATOP_COMPUTE_ACCOUNT_H
#define ARENATOP_COMPUTE_ACCOUNT_H

#include "read/reading.h"

/* What RSS is made of. The parts before HEAP_PARTS are the heap, which the ring records too. */
enum part {
    PART_LIVE,
    PART_FREE, /* Free blocks in used pools, and the ends of pools where no block fits. */
    PART_EMPTY,
    PART_LARGE,
    HEAP_PARTS,
    PART_LARGE_FREE = HEAP_PARTS, /* Inside glibc, or cached. */
    PART_STACKS,
    PART_MAPPINGS, /* With static data. */
    PART_SHARED,
    PART_FILES,
    PART_UNKNOWN,
    RSS_PARTS,
};

/* How much an account can say. */
enum detail {
    DETAIL_HEAP,     /* RSS is unknown, so this is the heap as it was allocated. */
    DETAIL_COARSE,   /* The same, beside the kernel's totals. */
    DETAIL_MEASURED, /* From a survey of the pages. */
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
    uint64_t peak_live_bytes;
    uint64_t parts[HEAP_PARTS]; /* As allocated. Large blocks include the cached ones. */

    enum detail detail;
    uint32_t processes;  /* Of a service, whose RSS is the sum of their PSS; otherwise 0. */
    uint64_t os_threads; /* These three are 0 when unknown. */
    uint64_t rss_bytes;
    uint64_t pss_bytes;
    uint32_t known;               /* A bit for each part. The others' bytes are in PART_UNKNOWN. */
    uint64_t resident[RSS_PARTS]; /* They add up to account_whole. */
    uint64_t proportional[RSS_PARTS]; /* They add up to pss_bytes. */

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

static inline bool account_knows(const struct account *account, enum part part)
{
    return (account->known >> part & 1) != 0;
}

/* Why the account is not measured, as a sentence; or "". */
const char *account_excuse(const struct account *account, const struct reading *reading);

/* Adds a process to a service's account, which starts from all zero. */
void account_add(struct account *sum, const struct account *account);

/* A resident part's share of the whole, from 0 to 1. */
double account_share(const struct account *account, enum part part);

static inline bool class_was_used(const struct class_account *class)
{
    return class->allocs != 0 || class->pools != 0;
}

const char *part_name(enum part part);

/* Its word in JSON and in metrics. Two parts share one, and are side by side. */
const char *part_key(enum part part);

/* The sum of the parts with this one's key, or false if an earlier part has that key. */
bool account_by_key(const struct account *account, enum part part, uint64_t *bytes);

#endif
