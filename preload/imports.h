/* The library's own way to libc's functions, past the loader's binding of their names.
 *
 * A sanitizer or another preload may wrap any of them, and is not ready when this library starts.
 * And a name that the loader binds carries the version of the glibc that it was built on, which an
 * older one refuses. */
#ifndef PYARENA_PRELOAD_IMPORTS_H
#define PYARENA_PRELOAD_IMPORTS_H

#include <link.h>

#include "os/compiler.h"

/* Until this has run, only memcpy and memset work. */
void pa_imports_bind(const struct link_map *libc);

/* False only before glibc 2.34, in a process that has not loaded libpthread. */
bool pa_imports_are_whole(void);

#endif
