#include "compute/site_sums.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "compute/site_growth.h"
#include "compute/site_pins.h"
#include "names/blame.h"
#include "read/residency.h"
#include "read/site_tables.h"

#define NO_ROW UINT32_MAX

struct site_key {
    uint64_t code; /* Of its row. */
    uint64_t stack;
    uint32_t site;
    double figure; /* What makes its stack the commonest. */
};

struct birth {
    uint32_t row;
    struct step step;
};

/* While rows are being summed, each `error` holds a variance. */
struct ranking {
    const struct reading *reading;
    const struct site_query *query;
    struct site_key *keys; /* Those of a row are side by side, and in it those of a stack. */
    size_t key_count;
    struct site_row *rows;
    size_t count;
    uint32_t *row_of_site;
    struct birth *births;
    size_t birth_count;
};

static uint64_t hash_stack(const struct reading *reading, const struct pa_site_entry *site)
{
    uint64_t words[2 + 2 * SITE_DEPTH_LIMIT] = {0, site->size_class > PA_SITE_LARGE};

    for (uint32_t level = 0; level < site->depth; level++) {
        struct pa_frame_entry frame = site_frame_entry(reading, site, level);

        words[2 + 2 * level] = frame.address;
        words[3 + 2 * level] = (uint64_t)frame.line << 32 | frame.module;
    }
    return pa_record_checksum(words, (2 + 2 * (size_t)site->depth) * sizeof *words);
}

static uint64_t hash_code(const struct ranking *ranking, uint32_t site)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t count =
        site_describe(ranking->query->symbols, ranking->reading, site, frames, COUNT_OF(frames));

    return frames_hash(&frames[site_blame(frames, count)], 1);
}

static bool is_kept_by_runtime(const struct ranking *ranking, uint32_t site)
{
    struct site_frame frames[SITE_FRAME_ROOM];

    return site_is_runtimes_own(frames, site_describe(ranking->query->symbols, ranking->reading,
                                                      site, frames, COUNT_OF(frames)));
}

/* Site 0 has no class. */
static bool is_of_class(uint32_t number, const struct pa_site_entry *site, int wanted)
{
    if (wanted == SITE_ANY_CLASS || wanted == SITE_ANY_BLOCKS)
        return wanted == SITE_ANY_CLASS || site->size_class <= PA_SITE_LARGE;
    if (wanted == SITE_OWN_MAPPINGS)
        return site->size_class == PA_SITE_MAPPING || site->size_class == PA_SITE_RESERVATION;
    return number != 0 && (wanted == SITE_SMALL_BLOCKS ? site->size_class < PA_SITE_LARGE
                                                       : site->size_class == wanted);
}

/* Whether the site's entry, and not its samples, says what is live. */
static bool is_counted(const struct ranking *ranking, const struct pa_site_entry *site)
{
    return reading_is_exact(ranking->reading) && site->size_class <= PA_SITE_LARGE &&
           ranking->query->since_ns == 0;
}

static double bytes_at_peak(const struct reading *reading, const struct pa_site_entry *site)
{
    return (double)(site->peak_number == reading->header.peak_number ? site->peak_bytes
                                                                     : site->live_bytes);
}

static double figure_for(const struct ranking *ranking, const struct pa_site_entry *site)
{
    if (ranking->query->order == SITE_BY_PEAK)
        return bytes_at_peak(ranking->reading, site);
    if (ranking->query->order == SITE_BY_CALLS)
        return (double)site->alloc_blocks;
    return (double)site->live_bytes + (site->size_class == PA_SITE_RESERVATION) +
           (ranking->query->order == SITE_BY_GROWTH &&
            (site->past != 0 || ranking->reading->header.version == 1));
}

static int compare_keys(const void *first, const void *second)
{
    const struct site_key *a = first;
    const struct site_key *b = second;

    if (a->code != b->code)
        return COMPARE(a->code, b->code);
    return a->stack != b->stack ? COMPARE(a->stack, b->stack) : COMPARE(a->site, b->site);
}

static void sort_sites(struct ranking *ranking)
{
    const struct site_query *query = ranking->query;
    struct pa_site_entry site;

    for (uint32_t i = 0; i < site_count(ranking->reading); i++) {
        site_entry(ranking->reading, i, &site);

        const double figure = figure_for(ranking, &site);

        if (site.samples == 0 || (query->is_brief && figure == 0) ||
            !is_of_class(i, &site, query->size_class) ||
            (query->without_runtime && is_kept_by_runtime(ranking, i)) ||
            (query->only_code != 0 && hash_code(ranking, i) != query->only_code))
            continue;

        const uint64_t stack = query->is_lumped ? 1 : hash_stack(ranking->reading, &site);

        ranking->keys[ranking->key_count++] =
            (struct site_key){query->by_code ? hash_code(ranking, i) : stack, stack, i, figure};
    }
    qsort(ranking->keys, ranking->key_count, sizeof *ranking->keys, compare_keys);
}

/* A sample of weight w and size z adds w * (w - z) to the variance. Freed samples are not kept, so
 * this guesses the site's usual w - z from its totals. */
static double usual_spread(const struct reading *reading, const struct pa_site_entry *site)
{
    double weight = (double)site->alloc_bytes / (double)larger(site->samples, 1);
    double size = (double)site->alloc_bytes / (double)larger(site->alloc_blocks, 1);

    /* Large blocks differ in size, and the mean of a few huge ones says nothing of the rest. */
    return fmin(fmax(weight - size, 0), site->size_class < PA_SITE_LARGE
                                            ? weight
                                            : (double)reading->header.sample_interval);
}

static void add_entry(const struct ranking *ranking, struct site_row *row,
                      const struct pa_site_entry *site)
{
    const struct reading *reading = ranking->reading;
    double seconds = fmax(seconds_of(reading->seen.time_ns), 1e-3);
    double spread = reading_is_exact(reading) ? 0 : usual_spread(reading, site);
    double calls = (double)site->alloc_blocks / seconds;
    double peak = bytes_at_peak(reading, site);

    row->classes |=
        site->depth == 0 || ranking->query->since_ns != 0 ? 0 : UINT64_C(1) << site->size_class;
    row->total_samples += site->samples;
    row->alloc_bytes += (double)site->alloc_bytes;
    row->alloc_blocks += (double)site->alloc_blocks;
    row->by[SITE_BY_PEAK].value += peak;
    row->by[SITE_BY_PEAK].error += peak * spread;
    row->by[SITE_BY_CALLS].value += calls;
    row->by[SITE_BY_CALLS].error += calls * calls * spread / (double)larger(site->alloc_bytes, 1);
    if (!is_counted(ranking, site))
        return;
    row->live_samples += site->live_blocks;
    row->live_blocks += (double)site->live_blocks;
    row->live_allocated += (double)site->live_bytes;
    row->by[SITE_BY_LIVE].value += (double)site->live_bytes;
}

static void add_sites(struct ranking *ranking)
{
    const struct site_key *const end = ranking->keys + ranking->key_count;

    for (const struct site_key *key = ranking->keys; key < end; ranking->count++) {
        struct site_row *row = &ranking->rows[ranking->count];
        const struct site_key *stack = NULL;
        double of_stack = 0;
        double most = -1;

        row->reading = ranking->reading;
        row->processes = 1;
        for (row->code = key->code; key < end && key->code == row->code; key++) {
            struct pa_site_entry site;

            if (stack == NULL || stack->stack != key->stack) {
                stack = key;
                of_stack = 0;
                row->stacks++;
            }
            site_entry(ranking->reading, key->site, &site);
            add_entry(ranking, row, &site);
            ranking->row_of_site[key->site] = (uint32_t)ranking->count;
            of_stack += key->figure;
            if (of_stack > most) {
                most = of_stack;
                row->site = stack->site;
                row->is_mapping = site.size_class > PA_SITE_LARGE;
            }
        }
    }
}

/* Returns the time of the newest. */
static uint64_t add_samples(struct ranking *ranking)
{
    const struct reading *reading = ranking->reading;
    const uint64_t since_ns = ranking->query->since_ns;
    uint64_t newest_ns = 0;
    struct pa_sample_entry sample;
    struct pa_site_entry site;
    struct pins pins = {0};

    if (!ranking->query->is_brief || ranking->query->order == SITE_BY_PINNED)
        pins_measure(&pins, reading);
    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        if (!sample_entry(reading, i, &sample) || ranking->row_of_site[sample.site] == NO_ROW)
            continue;

        const uint32_t number = ranking->row_of_site[sample.site];
        struct site_row *row = &ranking->rows[number];
        double weight = (double)sample.weight * residency_share(reading, &sample);
        double missed = 1 - share_of(sample.size, sample.weight); /* The odds of not sampling it. */
        double pinned = pins_share(&pins, reading, &sample);
        double age = seconds_of(excess(reading->seen.time_ns, sample.time_ns));

        newest_ns = larger(newest_ns, sample.time_ns);
        if (weight > 0)
            ranking->births[ranking->birth_count++] = (struct birth){
                number, {seconds_of(sample.time_ns), weight, weight * weight * missed, 0}};
        if (sample.time_ns < since_ns)
            continue;
        site_entry(reading, sample.site, &site);
        row->classes |= site.depth == 0 ? 0 : UINT64_C(1) << site.size_class;
        row->by[SITE_BY_PINNED].value += pinned;
        row->by[SITE_BY_PINNED].error += pinned * pinned * missed;
        row->aged_bytes += weight;
        row->mean_age += weight * age;
        row->oldest_age = fmax(row->oldest_age, age);
        if (is_counted(ranking, &site))
            continue;
        row->live_samples++;
        row->live_blocks += (double)sample.weight / (double)sample.size;
        row->live_allocated += (double)sample.weight;
        row->by[SITE_BY_LIVE].value += weight;
        row->by[SITE_BY_LIVE].error += weight * weight * missed;
    }
    pins_free(&pins);
    return newest_ns;
}

static int compare_births(const void *first, const void *second)
{
    const struct birth *a = first;
    const struct birth *b = second;

    return a->row != b->row ? COMPARE(a->row, b->row) : COMPARE(a->step.time, b->step.time);
}

static void add_growth(const struct ranking *ranking, uint64_t newest_ns)
{
    struct step *steps = must_have(calloc(ranking->birth_count + 1, sizeof *steps));
    struct moments moments;

    moments_of(&moments, ranking->reading, newest_ns);
    qsort(ranking->births, ranking->birth_count, sizeof *ranking->births, compare_births);
    for (size_t number = 0, key = 0, birth = 0; number < ranking->count; number++) {
        struct site_row *row = &ranking->rows[number];
        struct turnover turnover = {0};
        size_t count = 0;

        for (; birth < ranking->birth_count && ranking->births[birth].row == number; birth++)
            steps[count++] = ranking->births[birth].step;
        for (; key < ranking->key_count && ranking->keys[key].code == row->code; key++) {
            if (count != 0)
                turnover_add(&turnover, &moments, ranking->reading, ranking->keys[key].site);
        }

        const struct growth growth =
            growth_of(steps, count, &turnover, &moments, seconds_of(ranking->query->since_ns));

        row->by[SITE_BY_GROWTH] = (struct site_estimate){growth.rate, growth.error * growth.error};
        row->growth_seconds = growth.seconds;
    }
    free(steps);
}

size_t sites_sum(const struct reading *reading, const struct site_query *query,
                 struct site_row **rows)
{
    const size_t room = site_count(reading) + (size_t)1;
    struct ranking ranking = {
        .reading = reading,
        .query = query,
        .keys = must_have(calloc(room, sizeof *ranking.keys)),
        .rows = must_have(calloc(room, sizeof *ranking.rows)),
        .row_of_site = must_have(malloc(room * sizeof *ranking.row_of_site)),
        .births = must_have(
            calloc(reading_count(reading, PA_TABLE_SAMPLES) + (size_t)1, sizeof *ranking.births)),
    };

    for (size_t i = 0; i < room; i++)
        ranking.row_of_site[i] = NO_ROW;
    sort_sites(&ranking);
    add_sites(&ranking);
    if (ranking.count > 0)
        add_growth(&ranking, add_samples(&ranking));
    free(ranking.keys);
    free(ranking.row_of_site);
    free(ranking.births);
    *rows = ranking.rows;
    return ranking.count;
}
