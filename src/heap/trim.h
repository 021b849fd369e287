/* Giving back all that can be given, when the program or a reader of the segment asks. */
#ifndef PYARENA_HEAP_TRIM_H
#define PYARENA_HEAP_TRIM_H

#include "os/compiler.h"

/* Says whether there was anything to give. */
bool pa_trim(size_t pad);

/* When the last trim began. Each heap empties its cache at its first tick after that. */
uint64_t pa_trim_time(void);

/* For a thread that has a heap of its own, and holds no lock. */
void pa_trim_if_asked(uint64_t now);

void pa_trim_after_fork(void);

#endif
