/* Address ranges, sorted once and then searched. */
#ifndef ARENATOP_NAMES_RANGES_H
#define ARENATOP_NAMES_RANGES_H

#include <elfutils/libdw.h>

/* Its user fills in those of the later fields that it needs. */
struct range {
    uint64_t start;
    uint64_t end;
    size_t preference; /* Of ranges that start together, the lowest is found. */
    const char *name;
    Dwarf_Die entry;
    struct ranges *parts;
};

/* All zero is empty. */
struct ranges {
    struct range *items;
    size_t count;
    size_t room;
};

void ranges_add(struct ranges *ranges, const struct range *range);

/* Adds a copy of `model` for each range of code that its entry covers. */
void ranges_add_entry(struct ranges *ranges, struct range model);

void ranges_sort(struct ranges *ranges);
struct range *ranges_find(const struct ranges *ranges, uint64_t address);

#endif
