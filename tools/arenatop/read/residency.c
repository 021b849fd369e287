#include "read/residency.h"

#include "base/number.h"
#include "read/page_map.h"
#include "read/site_tables.h"

enum { BIG_BLOCK = 128 << 10, CHUNK_PAGES = 256, WHOLE = 1 << 30 };

static bool needs_measuring(const struct reading *reading, uint32_t index,
                            struct pa_sample_entry *sample)
{
    return sample_entry(reading, index, sample) &&
           (sample->size >= BIG_BLOCK ||
            (sample->size >= 4096 && sample_class(reading, sample) > PA_SITE_LARGE));
}

/* Looks at `chunks` runs of the pages. Returns 0 on failure. */
static uint32_t measure(int page_map, uint64_t first, uint64_t pages, uint64_t chunks)
{
    const uint64_t step = larger(pages / chunks, CHUNK_PAGES);
    uint64_t entries[CHUNK_PAGES];
    uint64_t seen = 0;
    uint64_t present = 0;

    for (uint64_t page = 0; page < pages; page += step) {
        const size_t count = smaller(pages - page, CHUNK_PAGES);

        if (!page_map_read(page_map, first + page, entries, count))
            return 0;
        for (size_t i = 0; i < count; i++)
            present += page_is_present(entries[i]);
        seen += count;
    }
    return 1 + (uint32_t)(share_of(present, seen) * WHOLE);
}

void residency_measure(struct reading *reading, uint64_t most_pages)
{
    const uint64_t page_size = (uint64_t)getpagesize();
    const uint32_t count = reading_count(reading, PA_TABLE_SAMPLES);
    struct pa_sample_entry sample;
    uint64_t wanted = 0;

    for (uint32_t i = 0; i < count; i++)
        wanted += needs_measuring(reading, i, &sample)
                      ? smaller(sample.size / page_size + 1, most_pages)
                      : 0;

    const int page_map = wanted != 0 && reading->seen.state == PROCESS_RUNNING
                             ? page_map_open(reading->seen.pid)
                             : -1;

    for (uint32_t i = 0; page_map >= 0 && i < count; i++) {
        if (!needs_measuring(reading, i, &sample))
            continue;

        const uint64_t first = sample.address / page_size;
        const uint64_t pages = (sample.address % page_size + sample.size - 1) / page_size + 1;
        const uint64_t allowed =
            smaller(pages, most_pages) * most_pages / larger(wanted, most_pages);
        const uint32_t resident = measure(page_map, first, pages, allowed / CHUNK_PAGES + 1);

        site_table_write(reading, PA_TABLE_SAMPLES, i, offsetof(struct pa_sample_entry, resident),
                         &resident, sizeof resident);
    }
    if (page_map >= 0)
        close(page_map);
}

double residency_share(const struct reading *reading, const struct pa_sample_entry *sample)
{
    if (sample->resident != 0)
        return (double)smaller(sample->resident - 1, WHOLE) / WHOLE;
    return sample_class(reading, sample) != PA_SITE_RESERVATION;
}

bool residency_is_unknown(const struct reading *reading)
{
    struct pa_sample_entry sample;

    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        if (needs_measuring(reading, i, &sample) && sample.resident == 0)
            return true;
    }
    return false;
}
