/* The bounds of the calling thread's own stack, as opposed to a fiber's or a signal handler's. */
#ifndef PYARENA_SAMPLER_OWN_STACK_H
#define PYARENA_SAMPLER_OWN_STACK_H

#include "os/compiler.h"

/* Every address from `bottom` up to `top` can be read. All zero if unknown. */
struct pa_stack_bounds {
    uintptr_t bottom;
    uintptr_t top;
};

/* Start-up only. */
void pa_own_stack_init(void);

/* Unknown unless they hold `here`. */
struct pa_stack_bounds pa_own_stack(uintptr_t here);

/* Sanitizers would object to loads from other functions' frames. */
__attribute__((no_sanitize("address", "thread"))) static inline uintptr_t
pa_word_at(uintptr_t address)
{
    return *(const volatile uintptr_t *)address;
}

#endif
