/* Sparse pools: at least half free, and resident for the sake of the blocks left in them. */
#ifndef ARENATOP_COMPUTE_SITE_PINS_H
#define ARENATOP_COMPUTE_SITE_PINS_H

#include "read/reading.h"

struct pins {
    uint64_t free_bytes[PA_SEGMENT_CLASSES]; /* In each class's sparse pools; exact. */
    double sampled[PA_SEGMENT_CLASSES];      /* The samples' own estimate of the same. */
};

void pins_measure(struct pins *pins, const struct reading *reading);

/* The free bytes that the blocks which this sample stands for keep resident. Each survivor takes an
 * equal part of its pool's, and the parts are scaled so that a class adds up to its exact figure.
 */
double pins_share(const struct pins *pins, const struct reading *reading,
                  const struct pa_sample_entry *sample);

#endif
