#include "compute/site_growth.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/site_tables.h"

/* A single burst can straddle two steps. */
enum { FEWEST_RISES = 3 };

void growth_grid_of(struct growth_grid *grid, const struct reading *reading)
{
    struct pa_site_entry site;
    uint64_t end_ns = 0;

    *grid = (struct growth_grid){0};
    for (uint32_t i = 0; i < site_count(reading); i++) {
        site_entry(reading, i, &site);
        grid->shift = (uint32_t)larger(grid->shift, site.history_shift);
        end_ns = larger(end_ns, (uint64_t)site.history_count << site.history_shift);
    }
    grid->steps = (uint32_t)(end_ns >> grid->shift);
    grid->first_step = grid->steps / 2;
    grid->start_ns = (uint64_t)grid->first_step << grid->shift;
    grid->seconds = seconds_of(larger(reading->seen.time_ns, end_ns) - grid->start_ns);
}

void growth_add_site(struct growth_curve *curve, const struct growth_grid *grid,
                     const struct pa_site_entry *site)
{
    for (uint64_t step = 1; step <= grid->steps; step++) {
        uint64_t place = (step << (grid->shift - site->history_shift)) - 1;

        curve->bytes[step] +=
            (double)(place < site->history_count ? site->history[place] : site->live_bytes);
    }
    curve->bytes[grid->steps + 1] += (double)site->live_bytes;
}

static int compare_doubles(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

/* The deepest fall from an earlier high: how far the site swings without growing. */
static double deepest_fall(const struct growth_curve *curve, const struct growth_grid *grid)
{
    double high = 0;
    double fall = 0;

    for (uint32_t step = grid->first_step; step <= grid->steps + 1; step++) {
        high = fmax(high, curve->bytes[step]);
        fall = fmax(fall, high - curve->bytes[step]);
    }
    return fall;
}

double growth_gain(const struct growth_curve *curve, const struct growth_grid *grid, double grain)
{
    double rises[PA_SITE_HISTORY + 1]; /* Of the level that the site never fell below again. */
    double kept = curve->bytes[grid->steps + 1];
    unsigned rising = 0;

    for (uint32_t step = grid->steps + 1; step-- > 0;) {
        rises[step] = fmax(kept - curve->bytes[step], 0);
        kept -= rises[step];
        rising += rises[step] > 0;
    }
    if (rising < FEWEST_RISES)
        return 0;

    double *recent = rises + grid->first_step;
    size_t count = grid->steps + 1 - grid->first_step;
    double gain = 0;

    /* What a step adds far beyond the usual step is a burst. */
    qsort(recent, count, sizeof *recent, compare_doubles);
    for (size_t i = 0; i < count; i++)
        gain += fmin(recent[i], 2 * recent[count / 2] + grain);
    return fmax(gain - deepest_fall(curve, grid), 0);
}
