/* The generations, and the policy that says when one is due. The global lock guards it all. */
#ifndef PYARENA_OBJECT_GENERATIONS_H
#define PYARENA_OBJECT_GENERATIONS_H

#include "object/link.h"

struct pa_generation {
    struct pa_link containers;
    pyarena_gc_stats stats;
};

struct pa_generations {
    struct pa_generation ages[PYARENA_GC_GENERATIONS];
    struct pa_link frozen;
    size_t long_lived; /* The survivors of the last full collection. */
    size_t pending;    /* Containers promoted to the oldest generation since. */
    bool enabled;
};

extern PA_HIDDEN struct pa_generations pa_generations;

PA_INLINE struct pa_generation *pa_youngest(void)
{
    return &pa_generations.ages[0];
}

PA_INLINE bool pa_generation_exists(int generation)
{
    return generation >= 0 && generation <= PYARENA_GC_OLDEST;
}

PA_INLINE bool pa_collection_is_automatic(void)
{
    return pa_generations.enabled && pa_youngest()->stats.threshold != 0;
}

/* The generation for an automatic collection, once the youngest has passed its threshold. */
int pa_generation_due(void);

/* Starts a collection: merges the younger generations into this one, and returns its list. */
struct pa_link *pa_generation_gather(int generation);

/* Moves the `survivors` that a collection left on its list up an age; returns their new list. */
struct pa_link *pa_generation_promote(int generation, size_t survivors);

void pa_generation_record(int generation, size_t collected, uint64_t pause_ns);

#endif
