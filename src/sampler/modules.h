/* The executables and libraries that frames lie in. The sampler's lock guards the table. */
#ifndef PYARENA_SAMPLER_MODULES_H
#define PYARENA_SAMPLER_MODULES_H

#include "os/compiler.h"
#include "telemetry/layout.h"

/* Start-up only. */
void pa_modules_init(void);

/* The module that holds this code now, or PA_NO_MODULE. One that is unloaded keeps its number, and
 * another that takes its addresses gets a new one. The code must stay loaded during the call. */
uint32_t pa_modules_find(uintptr_t address);

/* It came with the program, so its addresses can never mean anything else. */
bool pa_modules_is_permanent(uint32_t module);

/* Sees that the module is in the segment, and returns its place there, or PA_NO_MODULE. */
uint32_t pa_modules_publish(uint32_t number);

/* In a child, whose segment has none. */
void pa_modules_restart(void);

#endif
