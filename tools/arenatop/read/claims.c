#include "read/claims.h"

#include <stdlib.h>

#include "base/number.h"
#include "read/site_tables.h"

static int by_start(const void *left, const void *right)
{
    return COMPARE(((const struct claim *)left)->start, ((const struct claim *)right)->start);
}

struct claims claims_of(const struct reading *reading)
{
    const uint32_t samples = reading_count(reading, PA_TABLE_SAMPLES);
    struct claims claims = {must_have(calloc(samples + (size_t)1, sizeof *claims.each)), 0};
    struct pa_sample_entry sample;
    size_t count = 0;

    for (uint32_t i = 0; i < samples; i++) {
        if (!sample_entry(reading, i, &sample) || sample.address + sample.size < sample.address)
            continue;

        const unsigned size_class = sample_class(reading, &sample);

        /* Site 0 has no class, but only a large block or a mapping is this long. */
        if (size_class >= PA_SITE_LARGE || sample.size > PA_SEGMENT_CLASSES * PA_SEGMENT_CLASS_STEP)
            claims.each[count++] = (struct claim){.start = sample.address,
                                                  .end = sample.address + sample.size,
                                                  .weight = sample.weight,
                                                  .is_mapping = size_class > PA_SITE_LARGE};
    }
    qsort(claims.each, count, sizeof *claims.each, by_start);
    /* The table changes while it is copied. */
    for (size_t i = 0; i < count; i++) {
        if (claims.count == 0 || claims.each[i].start >= claims.each[claims.count - 1].end)
            claims.each[claims.count++] = claims.each[i];
    }
    return claims;
}

size_t claims_after(const struct claims *claims, uint64_t address)
{
    size_t low = 0;

    for (size_t high = claims->count; low < high;) {
        const size_t middle = low + (high - low) / 2;

        if (claims->each[middle].end > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}
