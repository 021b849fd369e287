/* The calling thread's Python frames. Hold the sampler's lock.
 *
 * A thread's chain of frames changes only while it runs Python, and it is in here now, so the chain
 * can be read without the GIL. Nothing is written. A signal's handler, a greenlet's switch or
 * finalization can show it half made, so every page is tried before it is read. */
#ifndef PYARENA_SAMPLER_PYTHON_H
#define PYARENA_SAMPLER_PYTHON_H

#include "sampler/stack.h"

/* Return addresses and PA_PYTHON_FRAMEs, innermost first. */
struct pa_trail {
    const uintptr_t *frames;
    uint32_t depth;
    uint32_t probes; /* The system calls that it took. */
};

/* The stack, with any Python frames each in its place. It lasts until the next call. */
struct pa_trail pa_python_merge(const struct pa_stack *stack);

/* Memory may be about to be unmapped. Under PYARENA_EXACT, which is told of every such moment, a
 * page is not tried again until then. */
void pa_python_forget_pages(void);

#endif
