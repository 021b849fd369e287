/* The addresses that a reading's large blocks and mappings are known to take: its samples of them.
 */
#ifndef ARENATOP_READ_CLAIMS_H
#define ARENATOP_READ_CLAIMS_H

#include "read/reading.h"

/* Bytes that are resident, and the part of them that no other process maps. */
struct pages {
    double present;
    double exclusive;
};

struct claim {
    uint64_t start;
    uint64_t end;
    uint64_t weight;
    bool is_mapping;
    bool is_in_arena; /* Of glibc's. A survey fills in these two. */
    struct pages pages;
};

/* By rising address, and none overlaps the next. */
struct claims {
    struct claim *each;
    size_t count;
};

/* The caller frees `each`. */
struct claims claims_of(const struct reading *reading);

/* The index of the first that ends after the address, or the count. */
size_t claims_after(const struct claims *claims, uint64_t address);

#endif
