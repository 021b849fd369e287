#include "sampler/ranges.h"

#include <string.h>

#include "os/region.h"
#include "telemetry/segment.h"

/* The highest comes first: the kernel maps downwards, so most changes are near the end. */
static struct {
    struct pa_region region;
    size_t count;
    bool ever_used; /* May be read without the lock. */
} ranges;

static struct pa_mapped_range *range_at(size_t place)
{
    return (struct pa_mapped_range *)(void *)ranges.region.base + place;
}

/* How many end above `address`. */
static size_t count_above(uintptr_t address)
{
    size_t low = 0;

    for (size_t high = ranges.count; low < high;) {
        const size_t middle = (low + high) / 2;

        if (range_at(middle)->end > address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void pa_ranges_init(void)
{
    pa_region_init(&ranges.region, (PA_MAX_SAMPLES + 1) * sizeof(struct pa_mapped_range));
}

bool pa_ranges_reserve(void)
{
    PA_POKE(ranges.ever_used, true);
    return pa_region_ensure(&ranges.region, (ranges.count + 1) * sizeof(struct pa_mapped_range));
}

void pa_ranges_add(struct pa_mapped_range range)
{
    const size_t place = count_above(range.start);

    memmove(range_at(place + 1), range_at(place), (ranges.count++ - place) * sizeof range);
    *range_at(place) = range;
}

void pa_ranges_remove(uintptr_t start)
{
    const size_t after = count_above(start);

    memmove(range_at(after - 1), range_at(after),
            (ranges.count-- - after) * sizeof(struct pa_mapped_range));
}

void pa_ranges_clear(void)
{
    ranges.count = 0;
}

const struct pa_mapped_range *pa_ranges_find(uintptr_t start, uintptr_t end)
{
    const size_t above = count_above(start);

    return above != 0 && start < end && range_at(above - 1)->start < end ? range_at(above - 1)
                                                                         : NULL;
}

bool pa_ranges_are_none(void)
{
    return !PA_PEEK(ranges.ever_used);
}
