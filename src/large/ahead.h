/* Makes the top of one of glibc's arenas resident before glibc hands it out. */
#ifndef PYARENA_LARGE_AHEAD_H
#define PYARENA_LARGE_AHEAD_H

#include "os/compiler.h"

/* `next` is where the block after the newest one would start. Makes the pages from there to `end`
 * resident, if they are free; with `huge`, as part of the huge page that ends there. `end` starts a
 * page, at most a huge page away. errno does not change. */
void pa_ahead_populate(uintptr_t next, uintptr_t end, bool huge);

#endif
