/* The free pages inside a used pool. Hold the lock of its bin. */
#ifndef PYARENA_SMALL_PAGES_H
#define PYARENA_SMALL_PAGES_H

#include "small/tables.h"

/* Releases each page that no block out of the pool touches. */
void pa_pages_release(size_t index);

/* Brings them all back, and seals their blocks again. With `checks`, it aborts if one of those has
 * been written to. */
void pa_pages_restore(size_t index, bool checks);

#endif
