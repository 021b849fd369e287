/* The names in one executable or library, through libdw. This parses files that somebody else
 * chose, so it runs only in the resolver's process, whose end also frees it. */
#ifndef ARENATOP_NAMES_BINARY_H
#define ARENATOP_NAMES_BINARY_H

#include "names/files.h"

enum { INLINE_LIMIT = 32, NAME_ROOM = 1024 };

/* What is not known is empty, or 0. */
struct place {
    char function[NAME_ROOM];
    char file[NAME_ROOM];
    uint32_t line;
};

struct binary;

/* NULL if neither the file nor its debug file can be found. */
struct binary *binary_open(const struct origin *origin, const struct pa_module_entry *module);

/* `address` is as in the file. Gives at least one place: inlined functions first, innermost first,
 * then the function that they are in. */
uint32_t binary_describe(struct binary *binary, uint64_t address,
                         struct place places[INLINE_LIMIT]);

#endif
