/* Giving empty pools back to the kernel. Their addresses stay ours. */
#ifndef PYARENA_SMALL_RELEASE_H
#define PYARENA_SMALL_RELEASE_H

#include "os/compiler.h"

/* Releases at least `wanted` bytes, from the emptiest arenas first, and returns how many. That is
 * fewer if there are no more, or if the memory is locked. */
size_t pa_arenas_release(size_t wanted);

#endif
