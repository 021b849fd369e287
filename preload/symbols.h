/* Reading the loaded objects' symbol tables. dlsym would allocate, take the loader's lock and clear
 * the program's pending dlerror. */
#ifndef PYARENA_PRELOAD_SYMBOLS_H
#define PYARENA_PRELOAD_SYMBOLS_H

#include <link.h>

#include "os/compiler.h"

/* The library of that name in our namespace, or NULL. Start-up only. */
const struct link_map *pa_loaded_library(const char *soname);

/* The object's definition of `name`, or NULL. The second also takes NULL for the object. */
Elf64_Sym *pa_symbol_find(const struct link_map *object, const char *name);
void *pa_symbol_address(const struct link_map *object, const char *name);

/* Whether an object that comes before this library defines any of the names. Start-up only. */
bool pa_symbols_are_preempted(const char *const *names, size_t count);

/* The first definition of `name` in a later object that also defines `witness`, or NULL. */
void *pa_symbol_elsewhere(const char *name, const char *witness);

#endif
