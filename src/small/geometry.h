/* The sizes of blocks, pools and arenas. configure picks PA_POOL_SHIFT. */
#ifndef PYARENA_SMALL_GEOMETRY_H
#define PYARENA_SMALL_GEOMETRY_H

#include "os/memory.h"
#include "telemetry/layout.h"

#define PA_ALIGNMENT ((size_t)PA_SEGMENT_CLASS_STEP)
#define PA_SMALL_MAX (PA_CLASSES * PA_ALIGNMENT)
#define PA_POOL_SIZE ((size_t)1 << PA_POOL_SHIFT)
#define PA_ARENA_SIZE (PA_ARENA_POOLS * PA_POOL_SIZE)
/* Arenas are mapped, and given huge pages, a group at a time. */
#define PA_GROUP_ARENAS (PA_HUGE_PAGE_SIZE / PA_ARENA_SIZE)

enum { PA_CLASSES = PA_SEGMENT_CLASSES, PA_ARENA_POOLS = PA_SEGMENT_ARENA_POOLS };

_Static_assert(PA_ARENA_POOLS == 64, "an arena keeps its pools in one-word sets");
_Static_assert(PA_POOL_SHIFT >= 12 && PA_POOL_SHIFT <= 14, "pool offsets and sets have 16 bits");

/* `size` is 1 to PA_SMALL_MAX. */
PA_INLINE size_t pa_class_of(size_t size)
{
    return (size - 1) / PA_ALIGNMENT;
}

PA_INLINE size_t pa_class_size(size_t size_class)
{
    return (size_class + 1) * PA_ALIGNMENT;
}

#endif
