#include "names/ranges.h"

#include <stdlib.h>

#include "base/buffer.h"
#include "base/number.h"

void ranges_add(struct ranges *ranges, const struct range *range)
{
    /* Linkers put the code that they discarded at address 0. */
    if (range->start == 0 || range->end <= range->start)
        return;
    ranges->items = array_reserve(ranges->items, &ranges->room, ranges->count + 1, sizeof *range);
    ranges->items[ranges->count++] = *range;
}

void ranges_add_entry(struct ranges *ranges, struct range model)
{
    Dwarf_Addr base;
    ptrdiff_t next = 0;

    while ((next = dwarf_ranges(&model.entry, next, &base, &model.start, &model.end)) > 0)
        ranges_add(ranges, &model);
}

static int compare_ranges(const void *first, const void *second)
{
    const struct range *a = first;
    const struct range *b = second;

    return a->start != b->start ? COMPARE(a->start, b->start)
                                : COMPARE(b->preference, a->preference);
}

void ranges_sort(struct ranges *ranges)
{
    if (ranges->count > 0)
        qsort(ranges->items, ranges->count, sizeof *ranges->items, compare_ranges);
}

struct range *ranges_find(const struct ranges *ranges, uint64_t address)
{
    size_t low = 0;
    size_t high = ranges->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (ranges->items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && address < ranges->items[low - 1].end ? &ranges->items[low - 1] : NULL;
}
