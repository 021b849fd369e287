/* A stack for work that the caller's own may have no room for. One thread at a time. */
#ifndef PYARENA_SAMPLER_SPARE_STACK_H
#define PYARENA_SAMPLER_SPARE_STACK_H

#include <stdbool.h>

/* Start-up only, before the arenas take the rest of the zone. */
void pa_spare_stack_init(void);

/* Start-up only. Returns whether there is memory for it. */
bool pa_spare_stack_map(void);

void pa_spare_stack_call(void (*function)(void *), void *argument);

#endif
