/* Spare mappings: freed blocks with a mapping of their own, kept for the next big request. glibc
 * resizes one with mremap, so any of them serves any size and keeps the pages that they share. */
#ifndef PYARENA_LARGE_MAPPINGS_H
#define PYARENA_LARGE_MAPPINGS_H

#include "os/compiler.h"

/* Says whether there was room for the block. */
bool pa_mappings_keep(void *block, size_t usable);

/* The spare that is nearest in size, resized; or NULL. */
void *pa_mappings_reuse(size_t size);

/* Frees spares until `wanted` bytes have gone, and returns how many did. */
size_t pa_mappings_release(size_t wanted);

size_t pa_mappings_bytes(void);

void pa_mappings_after_fork(void);

#endif
