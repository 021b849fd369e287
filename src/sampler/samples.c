#include "sampler/samples.h"

#include "os/clock.h"
#include "sampler/estimate.h"
#include "sampler/sites.h"
#include "sampler/store.h"
#include "small/watch.h"
#include "telemetry/segment.h"
#include "util/random.h"

/* A segment with room for fewer samples than this shows none worth having. */
enum { FEWEST_SAMPLES = 16 };

/* A sample exists while its weight is not 0. A small block is watched from before then until
 * after, so a child forked at any moment inherits at worst one watch too many. */
struct sample {
    const void *block;
    uint64_t size;
    uint64_t weight;
    uint32_t site; /* In a vacant entry: the next one's number plus one, or 0. */
    bool is_large;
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

static struct sample *sample_at(uint32_t number)
{
    return pa_array_at(&samples.array, sizeof(struct sample), number);
}

static uint32_t hash_of(const void *block)
{
    return pa_index_hash((uintptr_t)block);
}

static uint64_t random_below(uint64_t bound)
{
    return pa_estimate_below(bound, pa_random_next(&samples.random));
}

static uint32_t most_samples(void)
{
    const uint32_t capacity = pa_segment_capacity(PA_TABLE_SAMPLES);

    return capacity >= FEWEST_SAMPLES ? capacity : PA_MAX_SAMPLES;
}

static void publish(uint32_t number, const struct sample *sample, uint64_t time)
{
    struct pa_sample_entry *shown = pa_segment_entry(PA_TABLE_SAMPLES, number);

    if (shown == NULL)
        return;
    shown->size = sample->size;
    shown->weight = sample->weight;
    shown->time_ns = time;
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
static void drop(uint32_t number, uint64_t now)
{
    struct sample *sample = sample_at(number);
    struct pa_sample_entry *shown = pa_segment_entry(PA_TABLE_SAMPLES, number);

    if (shown != NULL)
        shown->address = 0;
    pa_sites_reweigh(sample->site, sample->weight, 0, now);
    sample->weight = 0;
    PA_KEEP_ORDER();
    if (!sample->is_large)
        pa_pool_unwatch(sample->block);
    pa_index_remove(&pa_samples_by_address, hash_of(sample->block), number);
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
        drop(number, now);
        return;
    }

    struct pa_sample_entry *shown = pa_segment_entry(PA_TABLE_SAMPLES, number);

    pa_sites_reweigh(sample->site, sample->weight, samples.floor, now);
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

static void track(const struct sample *new_sample, uint64_t now)
{
    const uint32_t number = samples.vacant - 1;
    struct sample *sample = sample_at(number);

    samples.vacant = sample->site;
    if (!new_sample->is_large)
        pa_pool_watch(new_sample->block);
    sample->block = new_sample->block;
    sample->size = new_sample->size;
    sample->site = new_sample->site;
    sample->is_large = new_sample->is_large;
    PA_KEEP_ORDER();
    sample->weight = new_sample->weight;
    pa_index_add(&pa_samples_by_address, hash_of(sample->block), number);
    publish(number, sample, pa_segment_time(now));
}

void pa_samples_add(const void *block, size_t size, unsigned size_class,
                    const struct pa_stack *stack)
{
    const uint64_t now = pa_clock_now();
    const uint64_t bits = pa_random_next(&samples.random);
    const uint64_t weight = pa_estimate_weight(pa_settings.sample_interval, size, bits);
    const uint32_t site = pa_sites_find(stack, size_class);

    /* Its last owner may have freed it behind our back, straight into glibc. */
    pa_samples_remove(block);
    if (PA_UNLIKELY(site == PA_NO_ENTRY || !make_room(now))) {
        pa_segment->samples_dropped = ++samples.dropped;
        return;
    }

    const struct sample sample = {block, size, weight_over_floor(weight), site,
                                  size_class == PA_SITE_LARGE};

    pa_sites_count(site, weight, blocks_in(weight, size), sample.weight, now);
    if (sample.weight != 0)
        track(&sample, now);
}

void pa_samples_remove(const void *block)
{
    const uint32_t hash = hash_of(block);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&pa_samples_by_address, hash, &cursor)) != PA_NO_ENTRY) {
        if (sample_at(number)->block == block) {
            drop(number, pa_clock_now());
            if (pa_samples_by_address.count < most_samples() / 4)
                samples.floor = 0;
            return;
        }
    }
}

void pa_samples_repair(void)
{
    pa_index_clear(&pa_samples_by_address);
    samples.vacant = 0;
    for (uint32_t number = 0; number < samples.used; number++) {
        const struct sample *sample = sample_at(number);

        if (sample->weight == 0) {
            vacate(number);
            continue;
        }
        pa_index_add(&pa_samples_by_address, hash_of(sample->block), number);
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
        pa_sites_count(sample->site, sample->weight, blocks_in(sample->weight, sample->size),
                       sample->weight, now);
    }
    if (samples.used > most_samples())
        fit_smaller_table(now);
    for (uint32_t number = 0; number < samples.used; number++) {
        if (sample_at(number)->weight != 0)
            publish(number, sample_at(number), 0);
    }
}
