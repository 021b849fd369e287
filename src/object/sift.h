/* Telling which containers of a list are garbage, with no memory but their own links. */
#ifndef PYARENA_OBJECT_SIFT_H
#define PYARENA_OBJECT_SIFT_H

#include "object/link.h"

struct pa_sifted {
    size_t reachable;
    size_t unreachable;
    size_t unfinalized; /* Among the unreachable. */
};

/* Leaves on `list` what is reachable from outside it, and moves the rest, still marked with
 * PA_COLLECTION_FLAGS, to `unreachable`, which starts empty. No container elsewhere may be marked.
 * Runs none of the program's code but `traverse`. */
struct pa_sifted pa_sift(struct pa_link *list, struct pa_link *unreachable);

/* Whether pa_sift is running, and links are not what they seem. Any thread may ask. */
bool pa_sift_is_running(void);

#endif
