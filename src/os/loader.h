/* The loader's list of modules. Nothing here takes the loader's lock: a child of fork could find
 * that held for ever, and a thread that holds it may be waiting for one of ours. */
#ifndef PYARENA_OS_LOADER_H
#define PYARENA_OS_LOADER_H

#include <link.h>

#include "os/compiler.h"

/* Laid out as glibc's struct dl_find_object, which older headers lack. */
struct pa_found_module {
    uint64_t flags;
    uintptr_t start;
    uintptr_t end; /* This and `unwind_index` may be 0, for unknown. */
    const struct link_map *map;
    uintptr_t unwind_index;
    uint64_t reserved[7];
};

/* glibc's _dl_find_object, or NULL before 2.35. Set at start-up. */
extern PA_HIDDEN int (*pa_loader_find_object)(uintptr_t, struct pa_found_module *);

/* The module that this code is in. Only while no other thread can unload one. */
const struct link_map *pa_loader_self(void);

/* Start-up only. */
void pa_loader_init(void);

/* True only for modules that cannot be unloaded. */
bool pa_loader_is_permanent(const struct link_map *map);

/* Finds the module whose code or constants hold `address`. If there is one, it must stay loaded. */
bool pa_loader_find(uintptr_t address, struct pa_found_module *found);

#endif
