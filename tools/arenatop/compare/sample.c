#include "compare/sample.h"

#include <math.h>
#include <stdbool.h>

#include "base/buffer.h"

/* The mere placement of code and data moves times by this share, however steady they look. */
#define LEAST_DIFFERENCE 0.01

void sample_add(struct sample *sample, double value)
{
    size_t place = sample->count++;

    sample->values = array_reserve(sample->values, &sample->room, sample->count, sizeof value);
    for (; place > 0 && sample->values[place - 1] > value; place--)
        sample->values[place] = sample->values[place - 1];
    sample->values[place] = value;
}

static double quantile(const struct sample *sample, double share)
{
    const double place = share * (double)(sample->count - 1);
    const double below = sample->values[(size_t)floor(place)];
    const double above = sample->values[(size_t)ceil(place)];

    return below + (above - below) * (place - floor(place));
}

double sample_median(const struct sample *sample)
{
    return quantile(sample, 0.5);
}

double sample_spread(const struct sample *sample)
{
    return (quantile(sample, 0.75) - quantile(sample, 0.25)) / 2;
}

/* The mean without the lowest and the highest fifth, and what is known of its error. */
struct trimmed_mean {
    double value;
    double variance;
    double freedom;
};

static struct trimmed_mean trim(const struct sample *sample)
{
    const size_t cut = sample->count / 5;
    const double kept = (double)(sample->count - 2 * cut);
    const double low = sample->values[cut];
    const double high = sample->values[sample->count - 1 - cut];
    double sum = 0;
    double squares = 0;

    for (size_t i = cut; i < sample->count - cut; i++)
        sum += sample->values[i];
    const double clamped_mean = (sum + (double)cut * (low + high)) / (double)sample->count;

    for (size_t i = 0; i < sample->count; i++)
        squares += pow(fmin(fmax(sample->values[i], low), high) - clamped_mean, 2);
    return (struct trimmed_mean){sum / kept, squares / (kept * (kept - 1)), kept - 1};
}

/* Student's t at 99%, two-sided: a table, and past its end a fit that is within 1%. */
static double critical_t(double freedom)
{
    static const double table[] = {63.66, 9.92, 5.84, 4.60, 4.03, 3.71, 3.50, 3.36, 3.25, 3.17};
    const size_t row = (size_t)fmax(round(freedom), 1) - 1;

    return row < COUNT_OF(table) ? table[row] : 2.576 + 5.7 / freedom;
}

/* Chance puts five runs all to one side of five others once in 126 times, however they scatter. */
static bool are_apart(const struct sample *one, const struct sample *other)
{
    enum { ENOUGH_RUNS = 5 };

    return one->count >= ENOUGH_RUNS && other->count >= ENOUGH_RUNS &&
           (one->values[one->count - 1] < other->values[0] ||
            other->values[other->count - 1] < one->values[0]);
}

/* Yuen's test: Welch's t-test on trimmed means, so that one disturbed run hides no difference. */
enum verdict sample_judge(const struct sample *times, const struct sample *baseline)
{
    if (times->count < 2 || baseline->count < 2)
        return VERDICT_TOO_FEW_RUNS;

    const struct trimmed_mean ours = trim(times);
    const struct trimmed_mean theirs = trim(baseline);
    const double variance = ours.variance + theirs.variance;
    double noise = LEAST_DIFFERENCE * theirs.value;

    if (variance > 0 && !are_apart(times, baseline)) {
        const double freedom = pow(variance, 2) / (pow(ours.variance, 2) / ours.freedom +
                                                   pow(theirs.variance, 2) / theirs.freedom);

        noise = fmax(noise, critical_t(freedom) * sqrt(variance));
    }
    if (fabs(ours.value - theirs.value) <= noise)
        return VERDICT_WITHIN_NOISE;
    return ours.value < theirs.value ? VERDICT_FASTER : VERDICT_SLOWER;
}
