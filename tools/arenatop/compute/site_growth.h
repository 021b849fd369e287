/* Steady gain, told apart from a cache that filled once and from one that merely churns. */
#ifndef ARENATOP_COMPUTE_SITE_GROWTH_H
#define ARENATOP_COMPUTE_SITE_GROWTH_H

#include "read/reading.h"

/* The times at which sites are compared: 0, `steps` multiples of 1 << shift, and now. The steps end
 * when the process last allocated, so a leak does not vanish while the process sleeps. */
struct growth_grid {
    uint32_t shift;
    uint32_t steps;
    uint32_t first_step; /* Gain counts from here: half way, when start-up is over. */
    uint64_t start_ns;
    double seconds; /* From there to the reading. */
};

/* Live bytes at each of those times. */
struct growth_curve {
    double bytes[PA_SITE_HISTORY + 2];
};

void growth_grid_of(struct growth_grid *grid, const struct reading *reading);
void growth_add_site(struct growth_curve *curve, const struct growth_grid *grid,
                     const struct pa_site_entry *site);

/* The bytes gained steadily since the first step. `grain` is what one sample weighs. */
double growth_gain(const struct growth_curve *curve, const struct growth_grid *grid, double grain);

#endif
