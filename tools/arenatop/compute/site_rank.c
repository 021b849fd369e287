#include "compute/site_rank.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "compute/site_growth.h"
#include "compute/site_pins.h"
#include "read/site_tables.h"

#define NO_ROW UINT32_MAX

struct stack_key {
    uint64_t hash;
    uint32_t site;
};

/* While rows are being summed, each `error` holds a variance. */
struct ranking {
    const struct reading *reading;
    struct growth_grid grid;
    struct site_row *rows;
    size_t count;
    uint32_t *row_of_site;
};

static const char *const order_names[SITE_ORDER_COUNT] = {"live", "peak", "growth", "calls",
                                                          "pinned"};

const char *site_order_name(enum site_order order)
{
    return order_names[order];
}

uint64_t site_samples_behind(const struct site_row *row, enum site_order order)
{
    return order == SITE_BY_PEAK || order == SITE_BY_CALLS ? row->total_samples : row->live_samples;
}

static uint64_t hash_stack(const struct reading *reading, const struct pa_site_entry *site)
{
    uint64_t words[1 + 2 * SITE_DEPTH_LIMIT] = {0};

    for (uint32_t level = 0; level < site->depth; level++) {
        struct pa_frame_entry frame = site_frame_entry(reading, site, level);

        words[1 + 2 * level] = frame.address;
        words[2 + 2 * level] = frame.module;
    }
    return pa_record_checksum(words, (1 + 2 * (size_t)site->depth) * sizeof *words);
}

static int compare_keys(const void *first, const void *second)
{
    const struct stack_key *a = first;
    const struct stack_key *b = second;

    return a->hash != b->hash ? COMPARE(a->hash, b->hash) : COMPARE(a->site, b->site);
}

/* Gives the wanted entries of the table, with equal stacks side by side. */
static size_t sort_stacks(const struct reading *reading, int size_class, struct stack_key *keys)
{
    struct pa_site_entry site;
    size_t count = 0;

    for (uint32_t i = 0; i < site_count(reading); i++) {
        site_entry(reading, i, &site);
        if (site.samples != 0 &&
            (size_class == SITE_ANY_CLASS || (i != 0 && site.size_class == size_class)))
            keys[count++] = (struct stack_key){hash_stack(reading, &site), i};
    }
    qsort(keys, count, sizeof *keys, compare_keys);
    return count;
}

/* A sample of weight w and size z adds w * (w - z) to the variance. Freed samples are not kept, so
 * this guesses the site's usual w - z from its totals. */
static double usual_spread(const struct reading *reading, const struct pa_site_entry *site)
{
    double weight = (double)site->alloc_bytes / (double)site->samples;
    double size = (double)site->alloc_bytes / (double)larger(site->alloc_blocks, 1);

    return fmin(fmax(weight - size, 0), (double)reading->header.sample_interval);
}

static void add_entry(const struct ranking *ranking, struct site_row *row,
                      const struct pa_site_entry *site)
{
    const struct reading *reading = ranking->reading;
    double seconds = fmax(seconds_of(reading->seen.time_ns), 1e-3);
    double spread = usual_spread(reading, site);
    double calls = (double)site->alloc_blocks / seconds;
    double peak = (double)(site->peak_number == reading->header.peak_number ? site->peak_bytes
                                                                            : site->live_bytes);

    row->classes |= row->site == 0 ? 0 : UINT64_C(1) << site->size_class;
    row->total_samples += site->samples;
    row->alloc_bytes += (double)site->alloc_bytes;
    row->alloc_blocks += (double)site->alloc_blocks;
    row->by[SITE_BY_PEAK].value += peak;
    row->by[SITE_BY_PEAK].error += peak * spread;
    row->by[SITE_BY_CALLS].value += calls;
    row->by[SITE_BY_CALLS].error += calls * calls * spread / (double)larger(site->alloc_bytes, 1);
}

static void add_growth(const struct ranking *ranking, struct site_row *row,
                       const struct growth_curve *curve)
{
    double grain = row->alloc_bytes / (double)larger(row->total_samples, 1);
    double seconds = fmax(ranking->grid.seconds, 1e-3);
    double gain = growth_gain(curve, &ranking->grid, grain);
    double spread = fmin(grain, (double)ranking->reading->header.sample_interval);

    row->by[SITE_BY_GROWTH].value = gain / seconds;
    row->by[SITE_BY_GROWTH].error = gain * spread / (seconds * seconds);
}

static void add_sites(struct ranking *ranking, const struct stack_key *keys, size_t count)
{
    for (size_t next = 0; next < count; ranking->count++) {
        struct site_row *row = &ranking->rows[ranking->count];
        struct growth_curve curve = {0};
        struct pa_site_entry site;
        const uint64_t hash = keys[next].hash;

        row->site = keys[next].site;
        for (; next < count && keys[next].hash == hash; next++) {
            site_entry(ranking->reading, keys[next].site, &site);
            add_entry(ranking, row, &site);
            growth_add_site(&curve, &ranking->grid, &site);
            ranking->row_of_site[keys[next].site] = (uint32_t)ranking->count;
        }
        add_growth(ranking, row, &curve);
    }
}

static void add_samples(const struct ranking *ranking)
{
    const struct reading *reading = ranking->reading;
    struct pa_sample_entry sample;
    struct pins pins;

    pins_measure(&pins, reading);
    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        if (!sample_entry(reading, i, &sample) || ranking->row_of_site[sample.site] == NO_ROW)
            continue;

        struct site_row *row = &ranking->rows[ranking->row_of_site[sample.site]];
        double weight = (double)sample.weight;
        double missed = 1 - (double)sample.size / weight; /* The odds of not sampling the block. */
        double pinned = pins_share(&pins, reading, &sample);
        double age = seconds_of(excess(reading->seen.time_ns, sample.time_ns));

        row->live_samples++;
        row->live_blocks += weight / (double)sample.size;
        row->by[SITE_BY_LIVE].value += weight;
        row->by[SITE_BY_LIVE].error += weight * weight * missed;
        row->by[SITE_BY_PINNED].value += pinned;
        row->by[SITE_BY_PINNED].error += pinned * pinned * missed;
        row->mean_age += weight * age;
        row->oldest_age = fmax(row->oldest_age, age);
    }
}

static void finish(struct site_row *row)
{
    const struct site_estimate *live = &row->by[SITE_BY_LIVE];
    struct site_estimate *peak = &row->by[SITE_BY_PEAK];

    if (live->value > 0) {
        row->mean_age /= live->value;
        /* Thinning makes samples heavier than the totals tell. */
        peak->error = fmax(peak->error, peak->value * live->error / live->value);
    }
    for (int order = 0; order < SITE_ORDER_COUNT; order++)
        row->by[order].error = sqrt(row->by[order].error);
}

static int compare_rows(const void *first, const void *second, void *context)
{
    const struct site_row *a = first;
    const struct site_row *b = second;
    const enum site_order *order = context;

    if (a->by[*order].value != b->by[*order].value)
        return COMPARE(b->by[*order].value, a->by[*order].value);
    return COMPARE(a->site, b->site);
}

size_t sites_rank(const struct reading *reading, enum site_order order, int size_class,
                  struct site_row **rows)
{
    const size_t room = site_count(reading) + (size_t)1;
    struct stack_key *keys = must_have(calloc(room, sizeof *keys));
    struct ranking ranking = {
        .reading = reading,
        .rows = must_have(calloc(room, sizeof *ranking.rows)),
        .row_of_site = must_have(malloc(room * sizeof *ranking.row_of_site)),
    };
    size_t count = 0;

    for (size_t i = 0; i < room; i++)
        ranking.row_of_site[i] = NO_ROW;
    growth_grid_of(&ranking.grid, reading);
    add_sites(&ranking, keys, sort_stacks(reading, size_class, keys));
    if (ranking.count > 0)
        add_samples(&ranking);
    for (size_t i = 0; i < ranking.count; i++) {
        finish(&ranking.rows[i]);
        if (ranking.rows[i].by[order].value > 0)
            ranking.rows[count++] = ranking.rows[i];
    }
    qsort_r(ranking.rows, count, sizeof *ranking.rows, compare_rows, &order);
    free(keys);
    free(ranking.row_of_site);
    *rows = ranking.rows;
    return count;
}
