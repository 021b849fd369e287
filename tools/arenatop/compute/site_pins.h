/* Free memory that is resident for the sake of the blocks left in it: pools that are at least half
 * free, and the holes in glibc's arenas. */
#ifndef ARENATOP_COMPUTE_SITE_PINS_H
#define ARENATOP_COMPUTE_SITE_PINS_H

#include "read/reading.h"

struct pins {
    uint64_t free_bytes[PA_SITE_LARGE + 1]; /* In each class's sparse pools, or inside glibc. */
    double sampled[PA_SITE_LARGE + 1];      /* The samples' own estimate of the same. */
    struct arena_cell *cells;               /* Of glibc's arenas, by rising address. */
    size_t cell_count;
};

void pins_measure(struct pins *pins, const struct reading *reading);
void pins_free(struct pins *pins);

/* The free bytes that the blocks which this sample stands for keep resident. Each survivor takes an
 * equal part of its pool's or cell's, and the parts are scaled so that a class adds up to its exact
 * figure.
 */
double pins_share(const struct pins *pins, const struct reading *reading,
                  const struct pa_sample_entry *sample);

#endif
