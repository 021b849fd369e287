/* Reading the loaded objects' symbol tables. dlsym would allocate, take the loader's lock and clear
 * the program's pending dlerror. */
#ifndef PYARENA_PRELOAD_SYMBOLS_H
#define PYARENA_PRELOAD_SYMBOLS_H

#include "os/dynamic.h"

/* The library of that name in our namespace, or NULL. Start-up only. */
const struct link_map *pa_loaded_library(const char *soname);

/* The definition that the loader would have bound, but for this library's. Start-up only. */
void *pa_symbol_next(const char *name);

/* Whether an object that comes before this library defines any of the names. Start-up only. */
bool pa_symbols_are_preempted(const char *const *names, size_t count);

/* The first definition of `name` in a later object that also defines `witness`, or NULL. */
void *pa_symbol_elsewhere(const char *name, const char *witness);

#endif
