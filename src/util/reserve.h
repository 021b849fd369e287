/* How much free memory is worth keeping resident, beyond a fixed minimum.
 *
 * Nothing, at first. Memory that is wanted again soon after its release adds to the allowance, so a
 * program that fills and empties its heap pays for the release once. The allowance halves in each
 * period in which the heap's level did not swing that far. All amounts are bytes. */
#ifndef PYARENA_UTIL_RESERVE_H
#define PYARENA_UTIL_RESERVE_H

#include "os/clock.h"

#define PA_RESERVE_PERIOD (2 * PA_SECOND)

/* Its user's lock guards it. All zero is a valid start. */
struct pa_reserve {
    size_t allowance;
    size_t released; /* Lately, and not wanted since. */
    size_t lowest;   /* Levels in this period. */
    size_t highest;
    uint64_t period_start;
};

PA_INLINE void pa_reserve_note_level(struct pa_reserve *reserve, size_t level)
{
    reserve->lowest = PA_MIN(reserve->lowest, level);
    reserve->highest = PA_MAX(reserve->highest, level);
}

PA_INLINE void pa_reserve_note_released(struct pa_reserve *reserve, size_t bytes)
{
    reserve->released += bytes;
}

/* Memory that was not resident is being taken. */
void pa_reserve_note_wanted(struct pa_reserve *reserve, size_t bytes);

/* Ends any periods that are over. */
void pa_reserve_decay(struct pa_reserve *reserve, size_t level, uint64_t now);

#endif
