/* A copy of a small library, mapped and bound here and unknown to the loader. It shares no symbol,
 * state or thread-local storage with the program, even if that uses the same library; and it costs
 * a start or a fork a small part of what a link-map namespace with its own libc would.
 *
 * Only what it needs of libc is bound: any other function that it calls just returns -1. Its
 * constructors do not run. Start-up only. */
#ifndef PYARENA_SAMPLER_PRIVATE_LIBRARY_H
#define PYARENA_SAMPLER_PRIVATE_LIBRARY_H

#include "os/dynamic.h"

/* A function that the library gets in place of libc's. A list of them ends with a NULL name. */
struct pa_stand_in {
    const char *name;
    void *function;
};

/* Looks in the directories of `search_path`, which may be NULL, and then beside libc. The result
 * serves pa_symbol_address. */
bool pa_private_library_open(struct link_map *library, const char *name, const char *search_path,
                             const struct pa_stand_in *stand_ins);

/* Returns -1 in a whole register, so that it stands for functions of any integer type. */
long pa_private_library_refuse(void);

#endif
