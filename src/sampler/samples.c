#include "sampler/samples.h"

#include "os/clock.h"
#include "os/memory.h"
#include "sampler/estimate.h"
#include "sampler/ranges.h"
#include "sampler/sites.h"
#include "sampler/store.h"
#include "small/watch.h"
#include "telemetry/segment.h"
#include "util/random.h"
#include "util/settings.h"

/* A segment with room for fewer samples than this shows none worth having. */
enum { FEWEST_SAMPLES = 16 };

/* A sample exists while its weight is not 0. A small block is watched from before then until
 * after, so a child forked at any moment inherits at worst one watch too many. */
struct sample {
    const void *block;
    uint64_t size;
    uint64_t weight;
    uint64_t born;   /* On the segment's clock. */
    uint64_t serial; /* A mapping's, from 1. */
    uint32_t site;   /* In a vacant entry: the next one's number plus one, or 0. */
    uint32_t size_class;
};

static struct {
    uint32_t used;   /* Entries that have ever held a sample. */
    uint32_t vacant; /* The first vacant entry's number plus one, or 0. */
    uint64_t floor;
    uint64_t random;
    uint64_t dropped;
    struct pa_array array;
} samples;

struct pa_index pa_samples_by_address;
uint64_t pa_mappings_sampled;

static struct sample *sample_at(uint32_t number)
{
    return pa_array_at(&samples.array, sizeof(struct sample), number);
}

static uint64_t random_below(uint64_t bound)
{
    return pa_estimate_below(bound, pa_random_next(&samples.random));
}

/* What a weight of this sample's counts for in its site. */
static uint64_t counted(const struct sample *sample, uint64_t weight)
{
    return sample->size_class == PA_SITE_RESERVATION ? 0 : weight;
}

static uint32_t most_samples(void)
{
    const uint32_t capacity = pa_segment_capacity(PA_TABLE_SAMPLES);

    return capacity >= FEWEST_SAMPLES ? capacity : PA_MAX_SAMPLES;
}

static void publish(uint32_t number, const struct sample *sample)
{
    struct pa_sample_entry *shown = pa_segment_entry(PA_TABLE_SAMPLES, number);

    if (shown == NULL)
        return;
    shown->size = sample->size;
    shown->weight = sample->weight;
    shown->time_ns = sample->born;
    shown->site = pa_sites_place(sample->site);
    /* Release: a reader that finds the address finds the rest. */
    __atomic_store_n(&shown->address, (uintptr_t)sample->block, __ATOMIC_RELEASE);
}

static void vacate(uint32_t number)
{
    sample_at(number)->site = samples.vacant;
    samples.vacant = number + 1;
}

/* The index forgets the block last: until then its owner cannot free it without the lock. */
static void drop(uint32_t number)
{
    struct sample *sample = sample_at(number);
    struct pa_sample_entry *shown = pa_segment_entry(PA_TABLE_SAMPLES, number);

    if (shown != NULL)
        shown->address = 0;
    sample->weight = 0;
    PA_KEEP_ORDER();
    if (sample->size_class < PA_SITE_LARGE)
        pa_pool_unwatch(sample->block);
    if (sample->serial != 0)
        pa_ranges_remove((uintptr_t)sample->block);
    pa_index_remove(&pa_samples_by_address, pa_samples_hash(sample->block), number);
    vacate(number);
}

/* A weight under the floor becomes the floor or 0, with the odds that keep its expected value. */
static uint64_t weight_over_floor(uint64_t weight)
{
    if (PA_LIKELY(weight >= samples.floor))
        return weight;
    return random_below(samples.floor) < weight ? samples.floor : 0;
}

static void hold_to_floor(uint32_t number, uint64_t now)
{
    struct sample *sample = sample_at(number);

    if (sample->weight == 0 || sample->weight >= samples.floor)
        return;
    if (weight_over_floor(sample->weight) == 0) {
        pa_tally_reweigh(pa_sites_tally(sample->site), counted(sample, sample->weight), 0, now);
        drop(number);
        return;
    }

    struct pa_sample_entry *shown = pa_segment_entry(PA_TABLE_SAMPLES, number);

    pa_tally_reweigh(pa_sites_tally(sample->site), counted(sample, sample->weight),
                     counted(sample, samples.floor), now);
    sample->weight = samples.floor;
    if (shown != NULL)
        shown->weight = samples.floor;
}

static PA_COLD void thin(uint64_t now)
{
    uint64_t lightest = UINT64_MAX;

    pa_segment_note_cut(PA_TABLE_SAMPLES);
    /* A vacant entry's weight wraps round. */
    for (uint32_t number = 0; number < samples.used; number++)
        lightest = PA_MIN(lightest, sample_at(number)->weight - 1);
    samples.floor = PA_MAX(samples.floor, lightest + 1);
    while (pa_samples_by_address.count > most_samples() / 4 * 3) {
        samples.floor *= 2;
        for (uint32_t number = 0; number < samples.used; number++)
            hold_to_floor(number, now);
    }
}

static bool make_room(uint64_t now)
{
    if (PA_UNLIKELY(samples.vacant == 0)) {
        if (samples.used >= most_samples())
            thin(now);
        else if (pa_array_ensure(&samples.array, sizeof(struct sample), samples.used + 1))
            vacate(samples.used++);
    }
    return samples.vacant != 0 && pa_index_reserve(&pa_samples_by_address);
}

/* Rounded at random, so that sums stay unbiased where a sample stands for only a block or two. */
static uint64_t blocks_in(uint64_t weight, uint64_t size)
{
    return (weight + random_below(size)) / size;
}

/* `weight` is the sample's own, before any floor. */
static void count_in_site(const struct sample *sample, uint64_t weight, uint64_t now)
{
    pa_tally_count(pa_sites_tally(sample->site), counted(sample, weight),
                   blocks_in(counted(sample, weight), sample->size),
                   counted(sample, sample->weight), now);
}

static void add_to_indexes(uint32_t number)
{
    const struct sample *sample = sample_at(number);
    const uintptr_t start = (uintptr_t)sample->block;

    pa_index_add(&pa_samples_by_address, pa_samples_hash(sample->block), number);
    if (sample->serial != 0)
        pa_ranges_add((struct pa_mapped_range){start, start + sample->size, number});
}

static void track(const struct sample *new_sample)
{
    const uint32_t number = samples.vacant - 1;
    struct sample *sample = sample_at(number);
    struct sample unweighed = *new_sample;

    samples.vacant = sample->site;
    if (new_sample->size_class < PA_SITE_LARGE)
        pa_pool_watch(new_sample->block);
    unweighed.weight = 0;
    *sample = unweighed;
    PA_KEEP_ORDER();
    sample->weight = new_sample->weight;
    add_to_indexes(number);
    publish(number, sample);
}

void pa_samples_note_dropped(void)
{
    pa_segment->samples_dropped = ++samples.dropped;
}

void pa_samples_add(const struct pa_new_sample *taken, const uintptr_t *frames, uint32_t depth)
{
    const bool is_mapping = taken->size_class > PA_SITE_LARGE;
    const uint64_t now = pa_clock_now();
    const uint64_t weight =
        pa_estimate_weight(taken->interval, taken->size, pa_random_next(&samples.random));

    /* Its last owner may have freed it behind our back: straight into glibc, or to the kernel. */
    pa_samples_remove(taken->block);
    if (is_mapping)
        pa_samples_cut((uintptr_t)taken->block, (uintptr_t)taken->block + taken->size, UINT64_MAX,
                       0);

    const uint32_t site = pa_sites_find(frames, depth, taken->size_class);

    if (PA_UNLIKELY(site == PA_NO_ENTRY || !make_room(now) ||
                    (is_mapping && !pa_ranges_reserve()))) {
        pa_samples_note_dropped();
        return;
    }
    if (is_mapping)
        PA_POKE(pa_mappings_sampled, pa_mappings_sampled + 1);

    const struct sample sample = {
        .block = taken->block,
        .size = taken->size,
        .weight = weight_over_floor(weight),
        .born = PA_MAX(pa_segment_time(now), 1),
        .serial = is_mapping ? pa_mappings_sampled : 0,
        .site = site,
        .size_class = taken->size_class,
    };

    count_in_site(&sample, weight, now);
    if (sample.weight != 0)
        track(&sample);
}

static void note_freed(const struct sample *sample, uint64_t weight)
{
    pa_tally_free(pa_sites_tally(sample->site), counted(sample, weight), sample->born,
                  pa_clock_now());
    if (pa_samples_by_address.count < most_samples() / 4)
        samples.floor = 0;
}

void pa_samples_remove(const void *block)
{
    const uint32_t hash = pa_samples_hash(block);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&pa_samples_by_address, hash, &cursor)) != PA_NO_ENTRY) {
        if (sample_at(number)->block == block) {
            note_freed(sample_at(number), sample_at(number)->weight);
            drop(number);
            return;
        }
    }
}

/* Tracks a part of a mapping that has just been dropped, and returns that part's weight. */
static uint64_t keep_part(const struct sample *whole, uintptr_t start, uintptr_t end,
                          uintptr_t shift)
{
    struct sample part = *whole;

    if (start >= end || pa_ranges_find(start + shift, end + shift) != NULL ||
        !make_room(pa_clock_now()) || !pa_ranges_reserve())
        return 0;
    part.block = (const void *)(start + shift);
    part.size = end - start;
    /* In pages, a share cannot overflow. */
    part.weight = part.size + (whole->weight - whole->size) / (whole->size / pa_page_size) *
                                  (part.size / pa_page_size);
    track(&part);
    return part.weight;
}

void pa_samples_cut(uintptr_t start, uintptr_t end, uint64_t before, uintptr_t shift)
{
    for (const struct pa_mapped_range *found; (found = pa_ranges_find(start, end)) != NULL;) {
        const struct pa_mapped_range range = *found;
        const struct sample whole = *sample_at(range.sample);

        if (whole.serial <= before) {
            drop(range.sample);

            uint64_t kept = keep_part(&whole, range.start, start, 0);

            kept += keep_part(&whole, end, range.end, 0);
            if (shift != 0)
                kept +=
                    keep_part(&whole, PA_MAX(start, range.start), PA_MIN(end, range.end), shift);
            note_freed(&whole, whole.weight - kept);
        }
        start = range.end;
    }
}

unsigned pa_samples_class_at(uintptr_t address)
{
    const struct pa_mapped_range *range = pa_ranges_find(address, address + 1);

    return range != NULL ? sample_at(range->sample)->size_class : 0;
}

void pa_samples_repair(void)
{
    pa_index_clear(&pa_samples_by_address);
    pa_ranges_clear();
    samples.vacant = 0;
    for (uint32_t number = 0; number < samples.used; number++) {
        const struct sample *sample = sample_at(number);

        if (sample->weight == 0) {
            vacate(number);
            continue;
        }
        add_to_indexes(number);
    }
}

/* A child may have less room than its parent had. */
static void fit_smaller_table(uint64_t now)
{
    uint32_t kept = 0;

    if (pa_samples_by_address.count > most_samples())
        thin(now);
    for (uint32_t number = 0; number < samples.used; number++) {
        if (sample_at(number)->weight != 0)
            *sample_at(kept++) = *sample_at(number);
    }
    for (; samples.used > kept; samples.used--)
        sample_at(samples.used - 1)->weight = 0;
    pa_samples_repair();
}

void pa_samples_republish(void)
{
    if (samples.used == 0)
        return;

    const uint64_t now = pa_clock_now();

    samples.dropped = 0;
    samples.random ^= pa_clock_read(CLOCK_REALTIME_COARSE);
    for (uint32_t number = 0; number < samples.used; number++) {
        struct sample *sample = sample_at(number);

        if (sample->weight == 0)
            continue;
        sample->site = pa_sites_show(sample->site);
        sample->born = 0;
        count_in_site(sample, sample->weight, now);
    }
    if (samples.used > most_samples())
        fit_smaller_table(now);
    for (uint32_t number = 0; number < samples.used; number++) {
        if (sample_at(number)->weight != 0)
            publish(number, sample_at(number));
    }
}
