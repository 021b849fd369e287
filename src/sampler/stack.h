/* The calling thread's stack. */
#ifndef PYARENA_SAMPLER_STACK_H
#define PYARENA_SAMPLER_STACK_H

#include "util/settings.h"

/* Return addresses, innermost first. 1 <= depth. */
struct pa_stack {
    uint32_t depth;
    uintptr_t frames[PA_MAX_STACK_DEPTH];
    /* How far above this struct each frame's stack pointer is. The first is not filled in. */
    uint32_t heights[PA_MAX_STACK_DEPTH];
};

/* The most frames that a stack gets: 1 unless pa_stack_start has found an unwinder. */
extern PA_HIDDEN uint32_t pa_stack_depth;

/* Start-up only. If there is no unwinder, it says so on stderr to a user who asked for stacks. */
bool pa_stack_start(const char *search_path);

/* Adds the outer frames to a stack that holds the allocating call's return address alone. Wrong
 * unwind tables give a short or wrong stack, never a fault. Hold no lock. */
void pa_stack_extend(struct pa_stack *stack);

#endif
