/* Sending a request to the arenas or to glibc, and a block back to where it came from. */
#ifndef PYARENA_HEAP_ROUTE_H
#define PYARENA_HEAP_ROUTE_H

#include <string.h>

#include "heap/large_path.h"
#include "heap/small_path.h"
#include "small/tables.h"

/* Pools are aligned, so a class whose size is a multiple of the alignment gives aligned blocks. */
PA_INLINE void *pa_route_allocate(const struct pa_request *request)
{
    if (request->size <= PA_SMALL_MAX && request->alignment <= PA_SMALL_MAX) {
        const size_t size =
            pa_round_up(PA_MAX(request->size, 1), PA_MAX(request->alignment, PA_ALIGNMENT));
        void *block = pa_small_allocate(pa_class_of(size), request->caller);

        if (PA_LIKELY(block != NULL))
            return request->zeroed ? memset(block, 0, size) : block;
    }
    return pa_large_allocate(request);
}

PA_INLINE void pa_route_free(void *block)
{
    if (pa_is_small(block))
        pa_small_free(block);
    else
        pa_large_free(block);
}

/* Aborts unless `block` is live, as far as can be told, and returns its usable size. */
PA_INLINE size_t pa_route_check(void *block)
{
    return pa_is_small(block) ? pa_class_size(pa_small_check(block)) : pa_large_check(block);
}

#endif
