/* The real glibc beneath the core, even under a sanitizer, with its calls noted. */
#include <dlfcn.h>

#include "harness.h"

#ifdef PA_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#else
#define __tsan_acquire(address) ((void)(address))
#define __tsan_release(address) ((void)(address))
#endif

static struct pa_glibc real;
static int parameters[16];
static int trims;
static long requests;
static size_t disguise;

/* ThreadSanitizer cannot see glibc's locks, and would take every reuse of a chunk for a race. So
 * each block that glibc takes back releases this, and each that it hands out acquires it. */
static char glibc_lock;

static void *handed_out(void *block)
{
    __tsan_acquire(&glibc_lock);
    __atomic_fetch_add(&requests, 1, __ATOMIC_RELAXED);
    return block;
}

static void *noting_malloc(size_t size)
{
    return handed_out(real.malloc(size));
}

static void *noting_calloc(size_t count, size_t size)
{
    return handed_out(real.calloc(count, size));
}

static void *noting_memalign(size_t alignment, size_t size)
{
    return handed_out(real.memalign(alignment, size));
}

static void *noting_realloc(void *block, size_t size)
{
    __tsan_release(&glibc_lock);
    return handed_out(real.realloc(block, size));
}

static void noting_free(void *block)
{
    __tsan_release(&glibc_lock);
    real.free(block);
}

static size_t disguised_usable_size(void *block)
{
    return real.usable_size(block) - (PA_PEEK(pa_bounds.ready) ? 0 : disguise);
}

static int noting_mallopt(int parameter, int value)
{
    PA_POKE(parameters[parameter + 8], value + 1);
    return real.mallopt(parameter, value);
}

static int noting_trim(size_t pad)
{
    __atomic_fetch_add(&trims, 1, __ATOMIC_RELAXED);
    return real.trim(pad);
}

int mallopt_value(int parameter)
{
    return PA_PEEK(parameters[parameter + 8]) - 1;
}

int glibc_trim_count(void)
{
    return PA_PEEK(trims);
}

long glibc_request_count(void)
{
    return PA_PEEK(requests);
}

void disguise_glibc(void)
{
    disguise = sizeof(size_t);
}

void pa_glibc_bind(void)
{
    void *libc = dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD);

    real = (struct pa_glibc){
        .malloc = dlsym(libc, "malloc"),
        .calloc = dlsym(libc, "calloc"),
        .realloc = dlsym(libc, "realloc"),
        .memalign = dlsym(libc, "memalign"),
        .free = dlsym(libc, "free"),
        .usable_size = dlsym(libc, "malloc_usable_size"),
        .trim = dlsym(libc, "malloc_trim"),
        .mallopt = dlsym(libc, "mallopt"),
    };
    pa_glibc = (struct pa_glibc){
        .malloc = noting_malloc,
        .calloc = noting_calloc,
        .realloc = noting_realloc,
        .memalign = noting_memalign,
        .free = noting_free,
        .usable_size = disguised_usable_size,
        .trim = noting_trim,
        .mallopt = noting_mallopt,
    };
}
