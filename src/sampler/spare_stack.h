/* Finding room for libunwind, which needs kilobytes of stack. What lies just under the caller may
 * be the program's data, even inside the thread's own stack: a fiber's stack can be an array there.
 */
#ifndef PYARENA_SAMPLER_SPARE_STACK_H
#define PYARENA_SAMPLER_SPARE_STACK_H

#include "sampler/own_stack.h"

/* Start-up only, before the arenas take the rest of the zone. */
void pa_spare_stack_init(void);

/* Where the calls of one walk run. Start with `own` set, and the rest zero. */
struct pa_stack_room {
    struct pa_stack_bounds own;
    bool is_surveyed;
    uintptr_t alternate_bottom; /* Of the alternate signal stack that the walk is on, or 0. */
};

/* Calls the function where it has PA_UNWINDER_STACK bytes, or returns false if there is no safe
 * place. One thread at a time. */
bool pa_spare_stack_call(struct pa_stack_room *room, void (*function)(void *), void *argument);

#endif
