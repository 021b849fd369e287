/* The process's start, forks and end. */
#ifndef PYARENA_HEAP_LIFECYCLE_H
#define PYARENA_HEAP_LIFECYCLE_H

#include "util/bounds.h"

/* Call it once, with pa_page_size set. Until then, and for good if it fails, glibc serves every
 * request. `environment` holds the settings, and is NULL in a set-uid program. */
bool pa_start(char *const *arguments, char *const *environment, uint64_t random);

/* The fork handler. */
void pa_after_fork_in_child(void);

/* Nothing is torn down: other threads may run on. */
void pa_at_exit(void);

/* The part of that which is safe in _exit: in a signal's handler, or after vfork. */
void pa_at_any_exit(void);

/* Returns false before the start. In a child that ran no fork handler, tidies up first. */
bool pa_become_ready(void);

PA_INLINE bool pa_is_ready(void)
{
    /* Acquire: pairs with the release in set_bounds. */
    return PA_LIKELY(__atomic_load_n(&pa_bounds.ready, __ATOMIC_ACQUIRE)) || pa_become_ready();
}

#endif
