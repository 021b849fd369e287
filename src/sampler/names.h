/* Names of Python's functions and files, each kept once. The sampler's lock guards them. */
#ifndef PYARENA_SAMPLER_NAMES_H
#define PYARENA_SAMPLER_NAMES_H

#include "sampler/index.h"

/* The number of this text, which is added if need be; or PA_NO_ENTRY. */
uint32_t pa_names_find(const char *text, size_t length);

/* Sees that the name is in the segment, and returns its place there, or PA_NO_ENTRY. */
uint32_t pa_names_publish(uint32_t number);

/* In a child, whose segment has none. */
void pa_names_restart(void);

#endif
