/* The program's own mappings, which the sampler is told of. Each call goes on as it came. */
#include <stdarg.h>
#include <sys/mman.h>

#include "export.h"
#include "libc.h"
#include "report/peak.h"
#include "sampler/sampler.h"

#ifndef MREMAP_DONTUNMAP
#define MREMAP_DONTUNMAP 4
#endif

/* Under names of our own, since the headers may make one of these stand for the other. */
PA_EXPORT void *map(void *, size_t, int, int, int, off_t) __asm__("mmap");
PA_EXPORT void *map64(void *, size_t, int, int, int, off_t) __asm__("mmap64");

static void *note_mapped(void *start, size_t size, int protection, int flags, const void *caller)
{
    if (start == MAP_FAILED)
        return start;
    /* It has replaced whatever was there. */
    pa_sampler_unmap(start, size, pa_sampler_moment());
    /* One with no access is a reservation, parts of which mprotect may open. */
    if ((flags & MAP_ANONYMOUS) == 0 || ((protection & PROT_WRITE) == 0 && protection != PROT_NONE))
        return start;

    const unsigned kind = protection == PROT_NONE     ? PA_SITE_RESERVATION
                          : (flags & MAP_SHARED) != 0 ? PA_SITE_SHARED
                                                      : PA_SITE_MAPPING;

    if (pa_sampler_map(start, size, kind, caller))
        pa_peak_note_sample(size);
    return start;
}

void *map(void *hint, size_t size, int protection, int flags, int file, off_t offset)
{
    pa_glibc_bind();
    return note_mapped(pa_libc.mmap(hint, size, protection, flags, file, offset), size, protection,
                       flags, PA_CALLER);
}

void *map64(void *hint, size_t size, int protection, int flags, int file, off_t offset)
{
    pa_glibc_bind();
    return note_mapped(pa_libc.mmap64(hint, size, protection, flags, file, offset), size,
                       protection, flags, PA_CALLER);
}

PA_EXPORT int munmap(void *start, size_t size)
{
    const uint64_t before = pa_sampler_moment();

    pa_glibc_bind();

    const int result = pa_libc.munmap(start, size);

    if (result == 0)
        pa_sampler_unmap(start, size, before);
    return result;
}

PA_EXPORT void *mremap(void *start, size_t old_size, size_t size, int flags, ...)
{
    const uint64_t before = pa_sampler_moment();
    va_list arguments;

    va_start(arguments, flags);

    void *wanted = flags & (MREMAP_FIXED | MREMAP_DONTUNMAP) ? va_arg(arguments, void *) : NULL;

    va_end(arguments);
    pa_glibc_bind();

    void *moved = pa_libc.mremap(start, old_size, size, flags, wanted);

    if (moved == MAP_FAILED)
        return moved;
    pa_sampler_remap(&(struct pa_remap){start, old_size, moved, size, before}, PA_CALLER);
    if (pa_sampler_moment() != before)
        pa_peak_note_sample(size);
    return moved;
}
