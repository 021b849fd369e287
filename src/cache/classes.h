/* The classes of cached blocks, numbered in order of size.
 *
 *   0 to 31    small: blocks of the pools, in steps of 16 B
 *   32 to 63   medium: glibc's chunks, in the same steps, up to 1 KiB
 *   64 to 103  long: glibc's chunks, eight classes to each doubling, up to 32 KiB
 *
 * A block of the first 64 has exactly its class's size, so malloc's inline path serves them all.
 * A long block has any size within its class: nothing is rounded up until a block fails to fit. */
#ifndef PYARENA_CACHE_CLASSES_H
#define PYARENA_CACHE_CLASSES_H

#include "small/tables.h"
#include "util/misuse.h"
#include "util/seal.h"

enum { PA_FAST_CLASSES = 2 * PA_CLASSES, PA_CACHED_CLASSES = PA_FAST_CLASSES + 40 };
_Static_assert((int)PA_CACHED_CLASSES == (int)PA_FIRST_HOMEWARD_LIST, "those lists come next");

#define PA_FAST_MAX (PA_FAST_CLASSES * PA_ALIGNMENT)

/* Usable sizes of chunks, which in glibc are a word more than a multiple of 16. */
#define PA_MEDIUM_MIN (PA_SMALL_MAX + PA_ALIGNMENT + sizeof(size_t))
#define PA_MEDIUM_MAX (PA_FAST_MAX + sizeof(size_t))
#define PA_CACHED_MAX (32 * PA_KIB + sizeof(size_t))

/* `size` is above PA_FAST_MAX, and at most PA_CACHED_MAX. */
PA_INLINE size_t pa_long_class_of(size_t size)
{
    const size_t last = size - sizeof(size_t) - 1;
    const unsigned shift = pa_highest_bit(last) - 3;

    return shift * 8 + (last >> shift);
}

/* `size` is 1 to PA_CACHED_MAX. */
PA_INLINE size_t pa_class_of_request(size_t size)
{
    return size <= PA_FAST_MAX ? pa_class_of(size) : pa_long_class_of(size);
}

/* `usable` is PA_MEDIUM_MIN to PA_CACHED_MAX. */
PA_INLINE size_t pa_class_of_chunk(size_t usable)
{
    return pa_class_of_request(usable <= PA_MEDIUM_MAX ? usable - sizeof(size_t) : usable);
}

/* The longest usable size in a class. */
PA_INLINE size_t pa_cached_class_size(size_t size_class)
{
    if (size_class < PA_FAST_CLASSES)
        return pa_class_size(size_class) + (size_class < PA_CLASSES ? 0 : sizeof(size_t));
    return ((size_class % 8 + 9) << (size_class / 8 - 1)) + sizeof(size_t);
}

/* The block that follows a cached one. Aborts if its seal has been broken. */
PA_INLINE void *pa_checked_next(const void *block, size_t size_class)
{
    void *next = pa_seal_next(block);

    if (PA_UNLIKELY(!pa_seal_is_intact(next)))
        pa_misuse_after_free(block,
                             size_class < PA_CLASSES ? pa_class_size(size_class) : PA_MISUSE_LARGE);
    return next;
}

#endif
