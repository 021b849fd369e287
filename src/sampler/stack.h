/* The calling thread's stack. */
#ifndef PYARENA_SAMPLER_STACK_H
#define PYARENA_SAMPLER_STACK_H

#include "util/settings.h"

/* Return addresses, innermost first. 1 <= depth. */
struct pa_stack {
    uint32_t depth;
    uintptr_t frames[PA_MAX_STACK_DEPTH];
};

#endif
