#include "libc.h"

#include "os/clock.h"
#include "symbols.h"

struct pa_libc pa_libc;

/* Threads that race here store the same values. */
#define BIND(field, name) PA_POKE(field, (__typeof__(field))pa_symbol_address(libc, name))

void pa_glibc_bind(void)
{
    static bool bound;

    /* Acquire: pairs with the release below. */
    if (__atomic_load_n(&bound, __ATOMIC_ACQUIRE))
        return;

    const struct link_map *libc = pa_loaded_libc();

    BIND(pa_glibc.malloc, "__libc_malloc");
    BIND(pa_glibc.calloc, "__libc_calloc");
    BIND(pa_glibc.realloc, "__libc_realloc");
    BIND(pa_glibc.memalign, "__libc_memalign");
    BIND(pa_glibc.free, "__libc_free");
    BIND(pa_glibc.usable_size, "malloc_usable_size");
    BIND(pa_glibc.trim, "malloc_trim");
    BIND(pa_glibc.mallopt, "mallopt");
    BIND(pa_libc.aligned_alloc, "aligned_alloc");
    BIND(pa_libc.mallinfo2, "mallinfo2");
    BIND(pa_libc.malloc_stats, "malloc_stats");
    BIND(pa_libc.prctl, "prctl");
    BIND(pa_clock_source, "clock_gettime");
    __atomic_store_n(&bound, true, __ATOMIC_RELEASE);
}
