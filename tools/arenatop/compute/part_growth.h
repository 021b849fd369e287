/* Which parts of the memory are growing steadily. A start-up, or one step, is no growth. */
#ifndef ARENATOP_COMPUTE_PART_GROWTH_H
#define ARENATOP_COMPUTE_PART_GROWTH_H

#include "compute/timeline.h"

/* All zero for a part that is not growing. */
struct gain {
    double rate;  /* Bytes a second. */
    double bytes; /* Over the time that was judged. */
};

struct part_growth {
    struct gain parts[RSS_PARTS];
    double rate; /* Their sum; or, if the heap is shrinking steadily, below zero. */
};

/* A first reading is enough for the heap, for stacks and for mappings. The other parts must have
 * been watched for a few seconds. */
void part_growth_judge(struct part_growth *growth, const struct reading *reading,
                       const struct account *account, const struct timeline *timeline);

/* What a class has gained in the time that is judged. */
double class_gain(const struct timeline *timeline, int size_class);

#endif
