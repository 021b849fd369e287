#include "heap/debug.h"

#include <errno.h>
#include <string.h>

#include "small/tables.h"

/* A block is the bytes asked for, then guard bytes, then a last word that holds that size.
 *
 * A large block whose last word makes no sense is taken for one that glibc handed out directly, so
 * large blocks get a longer guard, which few overflows will cross. */
enum { SMALL_EXTRA = 2 * sizeof(pa_word), LARGE_EXTRA = 9 * sizeof(pa_word) };

static pa_word *last_word(void *block, size_t usable)
{
    return (pa_word *)(void *)((char *)block + usable) - 1;
}

static uint64_t disguise(const void *block, uint64_t size)
{
    return size ^ (uintptr_t)block * UINT64_C(0x9e3779b97f4a7c15);
}

void *pa_debug_allocate(const struct pa_request *request)
{
    struct pa_request padded = *request;

    if (request->size > PTRDIFF_MAX) {
        errno = ENOMEM;
        return NULL;
    }
    padded.size += request->size + SMALL_EXTRA <= PA_SMALL_MAX ? SMALL_EXTRA : LARGE_EXTRA;

    char *block = pa_route_allocate(&padded);

    if (block == NULL)
        return NULL;

    const size_t usable = pa_route_check(block);

    if (!request->zeroed)
        memset(block, PA_DEBUG_NEW, request->size);
    memset(block + request->size, PA_DEBUG_GUARD, usable - request->size);
    *last_word(block, usable) = disguise(block, request->size);
    return block;
}

/* Returns `usable` for a block that has no guard. */
static size_t checked_size(void *block, size_t usable)
{
    const bool small = pa_is_small(block);
    const bool plausible = usable >= SMALL_EXTRA && usable <= PTRDIFF_MAX;
    const size_t size = plausible ? disguise(block, *last_word(block, usable)) : SIZE_MAX;
    bool intact = size < usable && usable - size >= SMALL_EXTRA;

    if (!intact && !small)
        return usable;
    for (size_t i = size; intact && i < usable - sizeof(pa_word); i++)
        intact = ((const unsigned char *)block)[i] == PA_DEBUG_GUARD;
    if (!intact)
        pa_misuse("overflow, a write past the requested size", block,
                  small ? usable : PA_MISUSE_LARGE);
    return size;
}

size_t pa_debug_size(void *block)
{
    return checked_size(block, pa_route_check(block));
}

void pa_debug_free(void *block)
{
    const size_t usable = pa_route_check(block);

    /* One without a guard may be free already, and glibc must find its own marks there. */
    if (checked_size(block, usable) != usable)
        memset(block, PA_DEBUG_FREED, usable);
    pa_route_free(block);
}
