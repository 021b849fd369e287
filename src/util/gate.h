/* The bounds that the fast paths compare against anyway. While they are zero every call takes a
 * slow path, which is how three rare states cost the fast paths nothing: not yet started,
 * PYARENA_DEBUG, and a child that has not been tidied up. The kernel zeroes the gate's page in
 * every child, even one from _Fork or a raw clone, which runs no fork handler. */
#ifndef PYARENA_UTIL_GATE_H
#define PYARENA_UTIL_GATE_H

#include "os/lock.h"

#ifdef __x86_64__
#define PA_LARGEST_PAGE (4 * PA_KIB)
#else
#define PA_LARGEST_PAGE (64 * PA_KIB)
#endif

/* Written when the gate opens; after that only `pool_count`, which changes under the arenas' lock.
 */
struct pa_gate {
    _Alignas(PA_LARGEST_PAGE) size_t
        stacked_span; /* How many sizes, from 0, a heap's `cache_of` covers. */
    size_t pool_count;
    size_t cached_span; /* How many sizes above the small ones the large caches serve. */
    bool ready;         /* The allocator's state is this process's own. */
    struct pa_lock opening;
};

extern PA_HIDDEN struct pa_gate pa_gate;

#endif
