/* Sending a request to the arenas or to glibc, and a block back to where it came from. */
#ifndef PYARENA_HEAP_ROUTE_H
#define PYARENA_HEAP_ROUTE_H

#include <string.h>

#include "heap/large_path.h"
#include "heap/small_path.h"
#include "small/tables.h"

/* Pools are aligned, so a class whose size is a multiple of the alignment gives aligned blocks. */
PA_INLINE void *pa_route_to_arenas(const struct pa_request *request)
{
    const size_t size =
        pa_round_up(PA_MAX(request->size, 1), PA_MAX(request->alignment, PA_ALIGNMENT));
    void *block = pa_small_allocate(pa_class_of(size), request->caller);

    return request->zeroed && block != NULL ? memset(block, 0, size) : block;
}

PA_INLINE void *pa_route_allocate(const struct pa_request *request)
{
    if (request->size > PA_SMALL_MAX || request->alignment > PA_SMALL_MAX)
        return pa_large_allocate(request);

    void *block = pa_route_to_arenas(request);

    if (PA_UNLIKELY(block == NULL))
        block = pa_large_allocate(request);
    /* A refusal by glibc empties the caches, which may have freed a pool. */
    return PA_LIKELY(block != NULL) ? block : pa_route_to_arenas(request);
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
