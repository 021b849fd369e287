/* Ranking sites. Every figure is an estimate from samples. */
#ifndef ARENATOP_COMPUTE_SITE_RANK_H
#define ARENATOP_COMPUTE_SITE_RANK_H

#include "read/reading.h"

enum site_order {
    SITE_BY_LIVE,   /* Bytes still allocated. */
    SITE_BY_PEAK,   /* Bytes held at the heap's high-water mark. */
    SITE_BY_GROWTH, /* Bytes gained a second, steadily. */
    SITE_BY_CALLS,  /* Allocations a second, over the process's life. */
    SITE_BY_PINNED, /* Free bytes in the sparse pools that its blocks keep resident. */
    SITE_ORDER_COUNT,
};

enum { SITE_ANY_CLASS = -1 };

/* 0 <= error, value; both are finite. */
struct site_estimate {
    double value;
    double error; /* One standard error. */
};

/* One call stack, in all the classes that were asked for. */
struct site_row {
    uint32_t site;    /* An entry of the table with this stack. */
    uint64_t classes; /* Bit c for class c, PA_SITE_LARGE included. Site 0 has none. */
    struct site_estimate by[SITE_ORDER_COUNT];
    uint64_t live_samples;
    uint64_t total_samples;
    double live_blocks;
    double alloc_bytes;
    double alloc_blocks;
    double mean_age; /* Of its live bytes, in seconds. */
    double oldest_age;
};

const char *site_order_name(enum site_order order);

/* The samples that an estimate rests on: those of the past rest on freed ones too. */
uint64_t site_samples_behind(const struct site_row *row, enum site_order order);

/* Gives the sites that have something to show for `order`, best first, in memory that the caller
 * frees. `size_class` may be PA_SITE_LARGE or SITE_ANY_CLASS. */
size_t sites_rank(const struct reading *reading, enum site_order order, int size_class,
                  struct site_row **rows);

#endif
