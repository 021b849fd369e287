/* Ranking sites. Every figure is an estimate from samples. */
#ifndef ARENATOP_COMPUTE_SITE_RANK_H
#define ARENATOP_COMPUTE_SITE_RANK_H

#include "names/symbols.h"

enum site_order {
    SITE_BY_LIVE,   /* Bytes still allocated; of big blocks and mappings, the resident ones. */
    SITE_BY_PEAK,   /* Bytes held at the heap's high-water mark. */
    SITE_BY_GROWTH, /* Bytes gained a second, steadily. */
    SITE_BY_CALLS,  /* Allocations a second, over the process's life. */
    SITE_BY_PINNED, /* Free bytes in pools or inside glibc that its blocks keep resident. */
    SITE_ORDER_COUNT,
};

enum { SITE_ANY_CLASS = -1, SITE_SMALL_BLOCKS = -2, SITE_ANY_BLOCKS = -3, SITE_OWN_MAPPINGS = -4 };

/* 0 <= error, value; both are finite. */
struct site_estimate {
    double value;
    double error; /* One standard error. */
};

/* What to rank. */
struct site_query {
    enum site_order order;
    int size_class; /* As in pa_site_entry, or one of the sets above. */
    /* On the segment's clock. Older blocks are left out of live and pinned, and earlier times out
     * of growth. */
    uint64_t since_ns;
    struct symbols *symbols; /* Needed for these three. */
    bool by_code;            /* One row for each line that is blamed, and not for each stack. */
    uint64_t only_code;      /* Unless 0, only the stacks of the row with this `code`. */
    bool without_runtime;    /* Leaves out what the C and C++ runtimes keep for themselves. */
    bool is_lumped;          /* One row for all. */
    /* What adds nothing to `order` may be left out, which spares naming it. */
    bool is_brief;
};

/* One call stack or one line, in all the classes that were asked for. */
struct site_row {
    const struct reading *reading; /* Of several, the one with the most of it. */
    uint32_t processes;
    uint32_t site; /* An entry of the table with this stack, or with the line's commonest. */
    uint32_t stacks;
    uint64_t code;    /* A hash of the stack, or of the line. */
    bool is_mapping;  /* That entry's kind. */
    uint64_t classes; /* Bit c for class c, PA_SITE_LARGE and on included. Site 0 has none. */
    struct site_estimate by[SITE_ORDER_COUNT];
    uint64_t live_samples;
    uint64_t total_samples;
    double live_blocks;
    double live_allocated; /* Resident or not. */
    double growth_seconds;
    double alloc_bytes;
    double alloc_blocks;
    double aged_bytes; /* What the mean age rests on. */
    double mean_age;   /* Of its live bytes, in seconds. */
    double oldest_age;
};

const char *site_order_name(enum site_order order);

/* The samples that an estimate rests on: those of the past rest on freed ones too. */
uint64_t site_samples_behind(const struct site_row *row, enum site_order order);

/* Gives the sites that have something to show for `order`, best first, in memory that the caller
 * frees. */
size_t sites_rank(const struct reading *reading, const struct site_query *query,
                  struct site_row **rows);

struct readings {
    const struct reading *const *each;
    size_t count;
};

/* The same for several processes, whose rows are merged by their names. `since_ns` is on the first
 * one's clock. */
size_t sites_rank_all(struct readings readings, const struct site_query *query,
                      struct site_row **rows);

#endif
