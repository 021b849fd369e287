/* What each site held at past moments and has freed since: see pa_past_entry. The sampler's lock
 * guards it. */
#ifndef PYARENA_SAMPLER_PAST_H
#define PYARENA_SAMPLER_PAST_H

#include "os/compiler.h"
#include "telemetry/layout.h"

/* The writer's part of a site's past. All zero is a site with none. Times are the segment's. */
struct pa_past {
    uint32_t place; /* As pa_site_entry's `past`. */
    uint64_t updated;
    uint64_t longest_life;
    uint64_t longest_ended;
};

/* A sample of that weight has been freed. */
void pa_past_add(struct pa_past *past, uint64_t weight, uint64_t born, uint64_t now);

/* Empties it for another site, which keeps its place. */
void pa_past_clear(struct pa_past *past);

/* In a child, whose segment has none. */
void pa_pasts_restart(void);

#endif
