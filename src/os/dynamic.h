/* The dynamic section of a loaded module. Takes no lock and makes no system call. */
#ifndef PYARENA_OS_DYNAMIC_H
#define PYARENA_OS_DYNAMIC_H

#include <link.h>

#include "os/compiler.h"

/* The number under `tag`, or 0. */
uintptr_t pa_dynamic_value(const struct link_map *module, ElfW(Sxword) tag);

/* The table that `tag` points at, or NULL. */
void *pa_dynamic_table(const struct link_map *module, ElfW(Sxword) tag);

/* The module's definition of `name`, or NULL. The second also takes NULL for the module. */
Elf64_Sym *pa_symbol_find(const struct link_map *object, const char *name);
void *pa_symbol_address(const struct link_map *object, const char *name);

/* Not strcmp, which is itself found through these. */
bool pa_is_same_name(const char *first, const char *second);

#endif
