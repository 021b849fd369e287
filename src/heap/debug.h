/* PYARENA_DEBUG: fill patterns, and guard bytes after the size that was asked for. */
#ifndef PYARENA_HEAP_DEBUG_H
#define PYARENA_HEAP_DEBUG_H

#include "heap/route.h"

enum { PA_DEBUG_NEW = 0xcd, PA_DEBUG_FREED = 0xdd, PA_DEBUG_GUARD = 0xfd };

void *pa_debug_allocate(const struct pa_request *request);
void pa_debug_free(void *block);

/* Aborts if the guard is damaged, and returns the size that was asked for. */
size_t pa_debug_size(void *block);

#endif
