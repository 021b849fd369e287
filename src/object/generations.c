#include "object/generations.h"

#define GENERATION(age, limit)                                            \
    {                                                                     \
        .containers = PA_EMPTY_LIST(pa_generations.ages[age].containers), \
        .stats.threshold = (limit)                                        \
    }

struct pa_generations pa_generations = {
    .ages = {GENERATION(0, 700), GENERATION(1, 10), GENERATION(2, 10)},
    .frozen = PA_EMPTY_LIST(pa_generations.frozen),
    .enabled = true,
};

/* Full collections at a fixed interval would make building a big graph quadratic. Waiting until it
 * has grown by a quarter keeps their total cost in proportion to its size. */
static bool full_collection_pays(void)
{
    return pa_generations.pending >= pa_generations.long_lived / 4;
}

int pa_generation_due(void)
{
    for (int age = PYARENA_GC_OLDEST; age > 0; age--) {
        const pyarena_gc_stats *stats = &pa_generations.ages[age].stats;

        if (stats->count > stats->threshold && (age < PYARENA_GC_OLDEST || full_collection_pays()))
            return age;
    }
    return 0;
}

struct pa_link *pa_generation_gather(int generation)
{
    struct pa_generation *ages = pa_generations.ages;

    for (int age = 0; age < generation; age++) {
        pa_list_take_all(&ages[generation].containers, &ages[age].containers);
        ages[age].stats.count = 0;
    }
    ages[generation].stats.count = 0;
    if (generation < PYARENA_GC_OLDEST)
        ages[generation + 1].stats.count++;
    return &ages[generation].containers;
}

struct pa_link *pa_generation_promote(int generation, size_t survivors)
{
    struct pa_generation *ages = pa_generations.ages;

    if (generation == PYARENA_GC_OLDEST) {
        pa_generations.long_lived = survivors;
        pa_generations.pending = 0;
        return &ages[generation].containers;
    }
    if (generation + 1 == PYARENA_GC_OLDEST)
        pa_generations.pending += survivors;
    pa_list_take_all(&ages[generation + 1].containers, &ages[generation].containers);
    return &ages[generation + 1].containers;
}

void pa_generation_record(int generation, size_t collected, uint64_t pause_ns)
{
    pyarena_gc_stats *stats = &pa_generations.ages[generation].stats;

    stats->collections++;
    stats->collected += collected;
    stats->total_pause_ns += pause_ns;
    stats->last_pause_ns = pause_ns;
    stats->longest_pause_ns = PA_MAX(stats->longest_pause_ns, pause_ns);
}
