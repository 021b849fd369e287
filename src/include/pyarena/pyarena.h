/* pyarena's allocator by its own names, which work whether or not it is the process's malloc.
 * Each behaves as its namesake in glibc does. Link with -lpyarena. */
#ifndef PYARENA_PYARENA_H
#define PYARENA_PYARENA_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

void *pyarena_malloc(size_t size);
void *pyarena_calloc(size_t count, size_t size);
void *pyarena_realloc(void *block, size_t size);
void pyarena_free(void *block);

/* pyarena_malloc for wrappers: a sample names `caller`, a return address, and not the wrapper. */
void *pyarena_malloc_for(size_t size, const void *caller);

#ifdef __cplusplus
}
#endif

#endif
