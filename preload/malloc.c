/* The malloc family, under libc's names and the library's own. */
#include <errno.h>
#include <pyarena/pyarena.h>
#include <stdlib.h>
#include <unistd.h>

#include "export.h"
#include "heap/allocate.h"
#include "libc.h"

/* Gone from glibc's headers, or not there yet. */
void cfree(void *block);
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);

PA_EXPORT void *pyarena_malloc(size_t size)
{
    /* pa_allocate written out, or the compiler loads the caller's address on the fast path. */
    void *block = pa_try_allocate(size);

    return PA_LIKELY(block != NULL) ? block : pa_allocate_other(size, PA_CALLER);
}

PA_EXPORT void *pyarena_malloc_for(size_t size, const void *caller)
{
    return pa_allocate(size, caller);
}

PA_EXPORT void pyarena_free(void *block)
{
    pa_free(block);
}

PA_EXPORT void *pyarena_calloc(size_t count, size_t size)
{
    return pa_allocate_zeroed(count, size, PA_CALLER);
}

PA_EXPORT void *pyarena_realloc(void *block, size_t size)
{
    return pa_reallocate(block, size, PA_CALLER);
}

PA_EXPORT void *malloc(size_t size) __attribute__((alias("pyarena_malloc")));
PA_EXPORT void *calloc(size_t count, size_t size) __attribute__((alias("pyarena_calloc")));
PA_EXPORT void *realloc(void *block, size_t size) __attribute__((alias("pyarena_realloc")));
PA_EXPORT void free(void *block) __attribute__((alias("pyarena_free")));
PA_EXPORT void cfree(void *block) __attribute__((alias("pyarena_free")));

PA_EXPORT void free_sized(void *block, size_t size)
{
    (void)size;
    pa_free(block);
}

PA_EXPORT void free_aligned_sized(void *block, size_t alignment, size_t size)
{
    (void)alignment;
    (void)size;
    pa_free(block);
}

PA_EXPORT size_t malloc_usable_size(void *block)
{
    return pa_usable_size(block);
}

/* glibc takes the next power of two. */
static void *allocate_at_any_alignment(size_t alignment, size_t size, const void *caller)
{
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    return pa_allocate_aligned(alignment <= 1 ? 1 : (size_t)2 << pa_highest_bit(alignment - 1),
                               size, caller);
}

PA_EXPORT void *memalign(size_t alignment, size_t size)
{
    return allocate_at_any_alignment(alignment, size, PA_CALLER);
}

/* glibc refuses a bad alignment from 2.38 on, and accepts it before. */
static PA_COLD bool glibc_accepts(size_t alignment)
{
    pa_glibc_bind();

    void *block = pa_libc.aligned_alloc(alignment, 0);

    pa_glibc.free(block);
    return block != NULL;
}

PA_EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    if (!pa_is_power_of_two(alignment) && !glibc_accepts(alignment))
        return NULL;
    return allocate_at_any_alignment(alignment, size, PA_CALLER);
}

PA_EXPORT int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!pa_is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;

    void *block = pa_allocate_aligned(alignment, size, PA_CALLER);

    if (block == NULL)
        return ENOMEM;
    *result = block;
    return 0;
}

PA_EXPORT void *valloc(size_t size)
{
    pa_glibc_bind();
    return pa_allocate_aligned((size_t)getpagesize(), size, PA_CALLER);
}

PA_EXPORT void *pvalloc(size_t size)
{
    pa_glibc_bind();

    const size_t page = (size_t)getpagesize();

    return pa_allocate_aligned(page, PA_MAX(pa_round_up(size, page), size), PA_CALLER);
}
