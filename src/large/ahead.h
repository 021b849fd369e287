/* Makes the top of one of glibc's arenas resident before glibc hands it out. */
#ifndef PYARENA_LARGE_AHEAD_H
#define PYARENA_LARGE_AHEAD_H

#include "os/compiler.h"

#define PA_AHEAD_MAX (256 * PA_KIB)

/* `next` is where the block after the newest one would start. Makes the pages from there to `end`
 * resident, if they are free. `end` starts a page, at most PA_AHEAD_MAX away. errno does not
 * change.
 *
 * They are never huge pages: malloc_trim would release parts of those without splitting them. */
void pa_ahead_populate(uintptr_t next, uintptr_t end);

#endif
