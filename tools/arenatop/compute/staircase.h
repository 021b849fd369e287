/* The steady rate, if there is one, in a series of gains that were never given back. */
#ifndef ARENATOP_COMPUTE_STAIRCASE_H
#define ARENATOP_COMPUTE_STAIRCASE_H

#include <stdbool.h>
#include <stddef.h>

/* Times are in seconds since the process started. */
struct step {
    double time;
    double bytes;
    double variance; /* From sampling. */
    /* What the gains from this one on must add up to, if they are to be more than a swing. */
    double least_gain;
};

struct staircase {
    const struct step *steps; /* Oldest first. */
    size_t count;
    double start;
    double end; /* Nothing is known of later times. */
    double least_span;
    int fewest_steps;
};

/* All zero is no growth. */
struct growth {
    double rate;
    double error;
    double seconds; /* How long it has gone on at that rate. */
};

/* The rate over the longest recent time in which it has not changed. */
struct growth staircase_growth(const struct staircase *stairs);

#endif
