/* How much idle memory, free and resident, the whole process keeps. This is only arithmetic: the
 * reasons are in limits.h. All amounts are bytes. */
#ifndef PYARENA_POLICY_RESERVE_H
#define PYARENA_POLICY_RESERVE_H

#include "policy/limits.h"

enum pa_half { PA_SMALL_HALF, PA_LARGE_HALF, PA_HALVES };

/* The least and the most that were in use. */
struct pa_range {
    size_t trough;
    size_t peak;
};

/* Its user's lock guards it. All zero is a valid start. */
struct pa_reserve {
    size_t earned;
    size_t released[PA_HALVES]; /* Lately, and not wanted since. */
    size_t fresh[PA_HALVES];    /* Ever made resident, as last seen. */
    struct pa_range periods[PA_PEAK_PERIODS];
    struct pa_range recent; /* Over all of those. */
    size_t period;          /* The present one's place among them. */
    uint64_t period_start;
};

/* Takes in the time and the heap's figures. */
void pa_reserve_update(struct pa_reserve *reserve, size_t used, const size_t fresh[PA_HALVES],
                       uint64_t now);

/* How much idle memory to keep. What has been earned may pass the peak by `overshoot`. */
size_t pa_reserve_allowed(const struct pa_reserve *reserve, size_t used, size_t overshoot);

#endif
