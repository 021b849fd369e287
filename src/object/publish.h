/* Copying the generations' figures into the segment, which is never read back. */
#ifndef PYARENA_OBJECT_PUBLISH_H
#define PYARENA_OBJECT_PUBLISH_H

#include "object/generations.h"

/* A pointer to the segment's copy of the youngest count, or to NULL before this process has looked
 * for its segment. The kernel wipes the inner pointer in every child, even one that runs no fork
 * handler, so that no child writes to its parent's segment. */
extern PA_HIDDEN uint64_t **pa_published_count;

void pa_publish_all(void);

/* In a forked child: fills in the new segment, if the parent used the layer. */
void pa_publish_after_fork(void);

PA_INLINE void pa_set_youngest_count(uint64_t count)
{
    uint64_t *copy = *pa_published_count;

    pa_youngest()->stats.count = count;
    if (PA_LIKELY(copy != NULL))
        PA_POKE(*copy, count);
    else
        pa_publish_all();
}

#endif
