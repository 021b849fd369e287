#include "compute/outcome.h"

#include <stdlib.h>

#include "base/number.h"
#include "names/blame.h"
#include "read/site_tables.h"

uint64_t outcome_peak(const struct watch *watch)
{
    return larger(watch->reading.header.peak_held_bytes, watch->account.peak_live_bytes);
}

static bool was_forked(const struct reading *reading)
{
    return (reading->header.flags & PA_SEGMENT_FORKED) != 0;
}

struct site_query outcome_peak_query(struct symbols *symbols)
{
    return (struct site_query){
        .order = SITE_BY_PEAK, .size_class = SITE_ANY_CLASS, .symbols = symbols, .by_code = true};
}

struct site_query outcome_left_query(const struct reading *reading, struct symbols *symbols)
{
    /* Inherited samples are of time 0. An exact count has none of them. */
    return (struct site_query){.order = SITE_BY_LIVE,
                               .size_class = SITE_ANY_BLOCKS,
                               .since_ns = was_forked(reading) && !reading_is_exact(reading),
                               .symbols = symbols,
                               .by_code = true,
                               .without_runtime = true};
}

static struct left left_by_sites(const struct reading *reading, struct symbols *symbols)
{
    struct site_query query = outcome_left_query(reading, symbols);
    struct left left = {.is_known = true};
    struct site_row *rows;

    query.by_code = false;
    query.is_lumped = query.is_brief = true;
    if (sites_rank(reading, &query, &rows) > 0) {
        left.bytes = whole_number(rows->live_allocated);
        left.blocks = whole_number(rows->live_blocks);
    }
    free(rows);
    return left;
}

/* The counters are exact, so only the runtimes' blocks that were in fact sampled are taken off. */
static struct left left_by_counters(const struct watch *watch, struct symbols *symbols)
{
    const struct reading *reading = &watch->reading;
    struct left left = {true, watch->account.live_bytes,
                        excess(watch->account.allocs, watch->account.frees)};
    struct site_frame frames[SITE_FRAME_ROOM];
    struct pa_sample_entry sample;

    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        if (sample_entry(reading, i, &sample) && sample_class(reading, &sample) == PA_SITE_LARGE &&
            site_is_runtimes_own(
                frames, site_describe(symbols, reading, sample.site, frames, COUNT_OF(frames)))) {
            left.bytes = excess(left.bytes, sample.size);
            left.blocks = excess(left.blocks, 1);
        }
    }
    return left;
}

struct left outcome_left(const struct watch *watch, struct symbols *symbols)
{
    const struct reading *reading = &watch->reading;

    if (reading->header.state != PA_SEGMENT_EXITED ||
        (was_forked(reading) && reading->header.sample_interval == 0))
        return (struct left){0};
    return reading_is_exact(reading) || was_forked(reading) ? left_by_sites(reading, symbols)
                                                            : left_by_counters(watch, symbols);
}

const char *outcome_doubt(const struct watch *watch)
{
    const struct pa_segment_header *header = &watch->reading.header;

    if (header->version == 1)
        return "ran on a pyarena that is too old to keep its peak";
    if ((header->flags & PA_SEGMENT_BYPASSED) != 0 && watch->account.allocs == 0)
        return "has a malloc of its own, which comes before pyarena's";
    if (reading_is_exact(&watch->reading) &&
        (header->samples_dropped != 0 ||
         (site_count(&watch->reading) == 0 && watch->account.allocs != 0 &&
          header->tables[PA_TABLE_SITES].capacity == 0)))
        return "had no room to count every block";
    return NULL;
}

const char *outcome_inexactness(const struct reading *reading)
{
    const uint32_t stack_tables = 1U << PA_TABLE_STACKS | 1U << PA_TABLE_FRAMES |
                                  1U << PA_TABLE_MODULES | 1U << PA_TABLE_TEXT;

    if (!reading_is_exact(reading))
        return NULL;
    if (reading->header.samples_dropped != 0)
        return "some blocks were not counted, for want of memory";
    if (reading->header.sites_dropped != 0 ||
        (reading->header.cut_tables & 1U << PA_TABLE_SITES) != 0)
        return "the site table overflowed, so some blocks count as (other sites)";
    if ((reading->header.cut_tables & stack_tables) != 0)
        return "the tables of stacks overflowed, so finished sites were merged and stacks were cut";
    return NULL;
}
