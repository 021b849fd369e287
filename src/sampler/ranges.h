/* The sampled mappings, in order of address. They do not overlap. The sampler's lock guards every
 * call but pa_ranges_are_none. */
#ifndef PYARENA_SAMPLER_RANGES_H
#define PYARENA_SAMPLER_RANGES_H

#include "os/compiler.h"

struct pa_mapped_range {
    uintptr_t start;
    uintptr_t end;
    uint32_t sample;
};

/* Start-up only. */
void pa_ranges_init(void);

/* Makes room for one more. */
bool pa_ranges_reserve(void);
void pa_ranges_add(struct pa_mapped_range range);
void pa_ranges_remove(uintptr_t start);
void pa_ranges_clear(void);

/* The lowest that overlaps these addresses, or NULL. It lasts until the next change. */
const struct pa_mapped_range *pa_ranges_find(uintptr_t start, uintptr_t end);

bool pa_ranges_are_none(void);

#endif
