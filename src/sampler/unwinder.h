/* libunwind, which reads the unwind tables. It never sees a real stack, only made-up registers. */
#ifndef PYARENA_SAMPLER_UNWINDER_H
#define PYARENA_SAMPLER_UNWINDER_H

#include "sampler/image.h"
#include "sampler/rule.h"

/* More stack than pa_unwinder_learn needs. */
#define PA_UNWINDER_STACK (8 * PA_KIB)

/* Start-up only. Returns NULL, or why there is no unwinder. `search_path` may be NULL. */
const char *pa_unwinder_load(const char *search_path);

/* Works out the rule for the instruction at `address` in `image`. One thread at a time. */
pa_rule pa_unwinder_learn(const struct pa_image *image, uintptr_t address);

#endif
