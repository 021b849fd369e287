/* The statistics of a few noisy measurements. */
#ifndef ARENATOP_COMPARE_SAMPLE_H
#define ARENATOP_COMPARE_SAMPLE_H

#include <stddef.h>

/* `values` are in ascending order. All zero is an empty sample. */
struct sample {
    double *values;
    size_t count;
    size_t room;
};

enum verdict { VERDICT_TOO_FEW_RUNS, VERDICT_WITHIN_NOISE, VERDICT_FASTER, VERDICT_SLOWER };

void sample_add(struct sample *sample, double value);

/* These need at least one value. The spread is half of the interquartile range. */
double sample_median(const struct sample *sample);
double sample_spread(const struct sample *sample);

enum verdict sample_judge(const struct sample *times, const struct sample *baseline);

#endif
