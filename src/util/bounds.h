/* The bounds that the fast paths compare against anyway. While they are zero every call takes a
 * slow path, which is how three rare states cost the fast paths nothing: not yet started,
 * PYARENA_DEBUG or PYARENA_EXACT, and a child that has not been tidied up. The kernel zeroes their
 * page in every child, even one from _Fork or a raw clone, which runs no fork handler. */
#ifndef PYARENA_UTIL_BOUNDS_H
#define PYARENA_UTIL_BOUNDS_H

#include "os/lock.h"

#ifdef __x86_64__
#define PA_LARGEST_PAGE (4 * PA_KIB)
#else
#define PA_LARGEST_PAGE (64 * PA_KIB)
#endif

/* Written at start-up and once in a child. Only `pool_count` changes later, under the arenas' lock.
 */
struct pa_bounds {
    _Alignas(PA_LARGEST_PAGE) size_t fast_max; /* The longest request for malloc's inline path. */
    size_t pool_count;
    bool caches_chunks;     /* Large blocks may enter the thread caches. */
    bool ready;             /* The allocator's state is this process's own. */
    struct pa_lock tidying; /* Held while a child that ran no fork handler is tidied up. */
};

extern PA_HIDDEN struct pa_bounds pa_bounds;

#endif
