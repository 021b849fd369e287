/* The sampler's private memory. Nothing in it moves or is given back, and the sampler's lock guards
 * it. All tables share it, so a process that takes a few samples touches a page or two. */
#ifndef PYARENA_SAMPLER_STORE_H
#define PYARENA_SAMPLER_STORE_H

#include "os/compiler.h"

enum { PA_ARRAY_FIRST_COUNT = 4, PA_ARRAY_SECTIONS = 20 };

/* Section s holds PA_ARRAY_FIRST_COUNT << s entries. All zero is an empty array. */
struct pa_array {
    char *sections[PA_ARRAY_SECTIONS];
};

/* Start-up only. */
void pa_store_init(void);

/* Zeroed bytes, or NULL. */
void *pa_store_take(size_t size);

/* Sees that the first `count` entries exist. */
bool pa_array_ensure(struct pa_array *array, size_t entry_size, uint32_t count);

PA_INLINE void *pa_array_at(const struct pa_array *array, size_t entry_size, uint32_t index)
{
    const uint64_t place = (uint64_t)index + PA_ARRAY_FIRST_COUNT;
    const unsigned top = pa_highest_bit(place);

    return array->sections[top - pa_highest_bit(PA_ARRAY_FIRST_COUNT)] +
           (place - pa_bit(top)) * entry_size;
}

#endif
