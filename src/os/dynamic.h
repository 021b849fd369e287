/* The dynamic section of a loaded module. Takes no lock and makes no system call. */
#ifndef PYARENA_OS_DYNAMIC_H
#define PYARENA_OS_DYNAMIC_H

#include <link.h>
#include <stdint.h>

/* The number under `tag`, or 0. */
uintptr_t pa_dynamic_value(const struct link_map *module, ElfW(Sxword) tag);

/* The table that `tag` points at, or NULL. */
void *pa_dynamic_table(const struct link_map *module, ElfW(Sxword) tag);

#endif
