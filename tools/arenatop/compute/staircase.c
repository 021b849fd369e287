#include "compute/staircase.h"

#include <math.h>

/* A straight line through the middles of some steps, each weighted by its bytes. For steps that
 * come in bursts, that gives a burst's bytes over the time between two. */
struct line {
    const struct step *first;
    const struct step *end;
    double gain;
    double noise; /* The sampling error of the gain. */
    double span;
    double spread; /* Of the times. */
    double rate;
    double error;
    double swing; /* How far the steps stray, from highest to lowest. */
};

/* Each window that is tried is this much of the one before. */
static const double window_ratio = 2.0 / 3;

static void measure_residuals(struct line *line, double mean_time)
{
    double level = 0;
    double squares = 0;
    double lowest = 0;
    double highest = 0;

    for (const struct step *step = line->first; step < line->end; step++) {
        const double below = level - line->gain / 2 - line->rate * (step->time - mean_time);
        const double middle = below + step->bytes / 2;

        squares += step->bytes * (middle * middle + step->bytes * step->bytes / 12);
        lowest = fmin(lowest, below);
        highest = fmax(highest, below + step->bytes);
        level += step->bytes;
    }
    line->swing = highest - lowest;
    line->error =
        fmax(1.1 * line->rate * line->noise / line->gain, sqrt(squares / line->gain) / line->span);
}

static struct line fit(const struct step *first, const struct step *end)
{
    struct line line = {.first = first, .end = end};
    double mean_time = 0;
    double level = 0;
    double moment = 0;
    double squares = 0;

    for (const struct step *step = first; step < end; step++) {
        line.gain += step->bytes;
        line.noise += step->variance;
        mean_time += step->bytes * step->time;
    }
    line.noise = sqrt(line.noise);
    line.swing = line.gain;
    if (line.gain <= 0 || end[-1].time <= first->time)
        return line;
    mean_time /= line.gain;
    for (const struct step *step = first; step < end; step++) {
        moment += step->bytes * (step->time - mean_time) * (level + (step->bytes - line.gain) / 2);
        squares += step->bytes * (step->time - mean_time) * (step->time - mean_time);
        level += step->bytes;
    }
    line.span = end[-1].time - first->time;
    line.spread = sqrt(squares / line.gain);
    line.rate = squares > 0 ? moment / squares : 0;
    measure_residuals(&line, mean_time);
    return line;
}

/* The most that came within a sixteenth of the span. */
static double largest_burst(const struct line *line)
{
    const struct step *oldest = line->first;
    double sum = 0;
    double most = 0;

    for (const struct step *step = line->first; step < line->end; step++) {
        for (sum += step->bytes; step->time - oldest->time > line->span / 16; oldest++)
            sum -= oldest->bytes;
        most = fmax(most, sum);
    }
    return most;
}

/* The first fifth is left out: a stray early block says nothing of the rhythm. */
static double longest_pause(const struct line *line)
{
    double level = 0;
    double longest = 0;

    for (const struct step *step = line->first; step + 1 < line->end; step++) {
        level += step->bytes;
        if (level >= line->gain / 5)
            longest = fmax(longest, step[1].time - step->time);
    }
    return longest;
}

/* Enough samples, not one burst, and still going on. The pauses of a doubling buffer double too. */
static bool is_steady(const struct line *line, const struct staircase *stairs)
{
    const double moment = fmin(2, stairs->end / 8);

    return line->end - line->first >= stairs->fewest_steps && line->rate > 0 &&
           line->gain >= 1.9 * line->noise && line->gain > line->first->least_gain &&
           line->span >= stairs->least_span && line->spread >= moment / 3 &&
           largest_burst(line) <= line->gain * 2 / 3 &&
           stairs->end - line->end[-1].time <= 2.2 * longest_pause(line) + moment;
}

/* Whether the later steps have gained far more than the earlier ones' rate and rhythm explain. */
static bool has_sped_up(const struct line *whole, const struct line *later)
{
    const struct line earlier = fit(whole->first, later->first);

    return later->rate > whole->rate + 2 * later->error &&
           later->gain - earlier.rate * later->span > 2 * earlier.swing + 4 * later->noise;
}

struct growth staircase_growth(const struct staircase *stairs)
{
    const struct step *const end = stairs->steps + stairs->count;
    const struct step *first = stairs->steps;
    const struct step *tried = end;
    struct line best = {0};
    bool is_confirmed = false;
    double window = stairs->end - stairs->start;

    for (int tries = 0; tries < 64 && stairs->count != 0; tries++) {
        while (first < end && first->time < stairs->end - window)
            first++;
        window *= window_ratio;
        if (first == tried || first == end)
            continue;
        tried = first;

        const struct line line = fit(first, end);

        if (!is_steady(&line, stairs) || (best.rate > 0 && line.gain > best.gain * 3 / 4))
            continue;
        /* A window that starts with something else, such as a cache's filling, disagrees with the
         * next shorter one. */
        if (is_confirmed ? has_sped_up(&best, &line)
                         : best.rate <= 0 || fabs(best.rate - line.rate) > 2.5 * line.error) {
            best = line;
            is_confirmed = false;
        } else {
            is_confirmed = true;
        }
    }
    return (struct growth){best.rate, best.error, best.span};
}
