/* One sentence on where the memory is, when the figures support one. */
#ifndef ARENATOP_COMPUTE_DIAGNOSIS_H
#define ARENATOP_COMPUTE_DIAGNOSIS_H

#include "compute/timeline.h"

struct diagnosis {
    const char *cause; /* A word for programs; NULL when there is nothing to say. */
    enum part part;
    uint32_t size; /* Of the class that is most to blame, or 0. */
    bool growing;
    char text[384];
};

/* Without a timeline, it speaks of the present alone. */
void diagnose(struct diagnosis *diagnosis, const struct account *account,
              const struct timeline *timeline);

#endif
