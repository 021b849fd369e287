/* Finding the file that a module was loaded from, and its debug file. Only a file that is proved to
 * be the same build is given: no name is better than a wrong one. Nothing is fetched. */
#ifndef ARENATOP_NAMES_FILES_H
#define ARENATOP_NAMES_FILES_H

#include "telemetry/layout.h"

struct origin {
    uint32_t pid; /* 0 unless the process is still there. */
    int root;     /* Its root directory, or -1. */
    uint64_t start_realtime_ns;
};

/* Each gives a descriptor, or -1. */
int module_open_binary(const struct origin *origin, const struct pa_module_entry *module);

/* `link` is the binary's .gnu_debuglink, or NULL. */
int module_open_debug_file(const struct origin *origin, const struct pa_module_entry *module,
                           const char *link);

#endif
