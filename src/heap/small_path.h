/* The slow paths of small blocks. */
#ifndef PYARENA_HEAP_SMALL_PATH_H
#define PYARENA_HEAP_SMALL_PATH_H

#include "os/compiler.h"

/* NULL when the arenas cannot grow. */
void *pa_small_allocate(size_t size_class, const void *caller);

/* Aborts unless `block` is live, and returns its class. */
size_t pa_small_check(const void *block);

void pa_small_free(void *block);

#endif
