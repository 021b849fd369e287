/* The collector's switches, thresholds and statistics, and the permanent generation. */
#include <errno.h>

#include "object/publish.h"

void pyarena_gc_enable(void)
{
    pa_generations.enabled = true;
    pa_publish_all();
}

void pyarena_gc_disable(void)
{
    pa_generations.enabled = false;
    pa_publish_all();
}

bool pyarena_gc_is_enabled(void)
{
    return pa_generations.enabled;
}

int pyarena_gc_get_stats(int generation, pyarena_gc_stats *stats)
{
    if (!pa_generation_exists(generation) || stats == NULL) {
        errno = EINVAL;
        return -1;
    }
    *stats = pa_generations.ages[generation].stats;
    return 0;
}

int pyarena_gc_set_threshold(int generation, size_t threshold)
{
    if (!pa_generation_exists(generation)) {
        errno = EINVAL;
        return -1;
    }
    pa_generations.ages[generation].stats.threshold = threshold;
    pa_publish_all();
    return 0;
}

void pyarena_gc_freeze(void)
{
    for (int age = 0; age < PYARENA_GC_GENERATIONS; age++) {
        pa_list_take_all(&pa_generations.frozen, &pa_generations.ages[age].containers);
        pa_generations.ages[age].stats.count = 0;
    }
    pa_publish_all();
}

void pyarena_gc_unfreeze(void)
{
    pa_list_take_all(&pa_generations.ages[PYARENA_GC_OLDEST].containers, &pa_generations.frozen);
}

size_t pyarena_gc_frozen_count(void)
{
    const struct pa_link *frozen = &pa_generations.frozen;
    size_t count = 0;

    for (const struct pa_link *link = frozen->next; link != frozen; link = link->next)
        count++;
    return count;
}
