#include "libc.h"

#include <gnu/lib-names.h>

#include "export.h"
#include "imports.h"
#include "os/loader.h"
#include "symbols.h"

struct pa_libc pa_libc;

#define BIND(field, object, name) PA_POKE(field, (__typeof__(field))pa_symbol_address(object, name))
#define BIND_NEXT(name) PA_POKE(pa_libc.name, (__typeof__(pa_libc.name))pa_symbol_next(#name))

/* AddressSanitizer's shared runtime refuses to run after a preload, which might take its place.
 * This one does not. */
PA_EXPORT const char *__asan_default_options(void);
const char *__asan_default_options(void)
{
    return "verify_asan_link_order=0";
}

/* A sanitizer that is linked into the program may export little but the functions that it wraps. */
static bool is_sanitizer(const struct link_map *object)
{
    return pa_symbol_find(object, "malloc") != NULL &&
           (pa_symbol_find(object, "__sanitizer_print_stack_trace") != NULL ||
            (pa_symbol_find(object, "pthread_create") != NULL &&
             pa_symbol_find(object, "strcmp") != NULL));
}

/* If a sanitizer's runtime comes after this library, it gets every call that it would have had. */
static void make_way_for_sanitizer(const struct link_map *libc)
{
    const struct link_map *self = pa_loader_self();

    for (const struct link_map *object = self; object != NULL; object = object->l_prev)
        pa_libc.has_sanitizer |= object != libc && is_sanitizer(object);
    for (const struct link_map *object = self; object != NULL && object != libc;
         object = object->l_next) {
        if (pa_libc.has_sanitizer || !is_sanitizer(object))
            continue;
        pa_libc.has_sanitizer = true;
        BIND(pa_glibc.malloc, object, "malloc");
        BIND(pa_glibc.calloc, object, "calloc");
        BIND(pa_glibc.realloc, object, "realloc");
        BIND(pa_glibc.memalign, object, "memalign");
        BIND(pa_glibc.free, object, "free");
        BIND(pa_glibc.usable_size, object, "malloc_usable_size");
        BIND(pa_libc.aligned_alloc, object, "aligned_alloc");
    }
}

void pa_glibc_bind(void)
{
    static bool bound;

    /* Acquire: pairs with the release below. The first call comes before there is a second thread,
     * because making one allocates. */
    if (__atomic_load_n(&bound, __ATOMIC_ACQUIRE))
        return;

    const struct link_map *libc = pa_loaded_library(LIBC_SO);

    pa_imports_bind(libc);
    BIND(pa_glibc.malloc, libc, "__libc_malloc");
    BIND(pa_glibc.calloc, libc, "__libc_calloc");
    BIND(pa_glibc.realloc, libc, "__libc_realloc");
    BIND(pa_glibc.memalign, libc, "__libc_memalign");
    BIND(pa_glibc.free, libc, "__libc_free");
    BIND(pa_glibc.usable_size, libc, "malloc_usable_size");
    BIND(pa_glibc.trim, libc, "malloc_trim");
    BIND(pa_glibc.mallopt, libc, "mallopt");
    BIND(pa_libc.aligned_alloc, libc, "aligned_alloc");
    BIND(pa_libc.mallinfo, libc, "mallinfo");
    BIND(pa_libc.mallinfo2, libc, "mallinfo2");
    BIND(pa_libc.malloc_stats, libc, "malloc_stats");
    BIND(pa_libc.fcloseall, libc, "fcloseall");
    BIND(pa_libc.free_own_memory, libc, "__libc_freeres");
    BIND_NEXT(_exit);
    BIND_NEXT(prctl);
    BIND_NEXT(mmap);
    BIND_NEXT(mmap64);
    BIND_NEXT(munmap);
    BIND_NEXT(mremap);
    BIND(pa_loader_find_object, libc, "_dl_find_object");
    make_way_for_sanitizer(libc);
    __atomic_store_n(&bound, true, __ATOMIC_RELEASE);
}
