#include "imports.h"

#include "symbols.h"

/* getauxval is first, because finding the string functions needs it. tests/hosts/promises.sh fails
 * if the library calls a function that is not listed here. */
/* clang-format off */
#define EACH_IMPORT(DO) \
    DO(getauxval) DO(getpagesize) DO(gnu_get_libc_version) DO(clock_gettime) \
    DO(on_exit) DO(__register_atfork) DO(__cxa_thread_atexit_impl) \
    DO(bcmp) DO(memchr) DO(memcmp) DO(memmove) \
    DO(strchr) DO(strcmp) DO(strlen) DO(strncmp) DO(strnlen) DO(strrchr) DO(strstr) \
    DO(dl_iterate_phdr) \
    DO(pthread_getcpuclockid) DO(pthread_key_create) DO(pthread_self) DO(pthread_setspecific) \
    DO(pthread_mutex_consistent) DO(pthread_mutex_init) DO(pthread_mutex_trylock) \
    DO(pthread_mutex_unlock) DO(pthread_mutexattr_init) DO(pthread_mutexattr_setrobust)
/* clang-format on */

#ifdef __x86_64__
#define JUMP_THROUGH(slot) "jmp *" slot "(%rip)\n"
#else
#define JUMP_THROUGH(slot) "adrp x16, " slot "\n ldr x16, [x16, :lo12:" slot "]\n br x16\n"
#endif

/* clang-format off */
/* A hidden function of libc's name, so that the calls that the compiler makes up come here too. */
#define DEFINE_IMPORT_AS(name, first)                                                             \
    extern PA_HIDDEN void *pa_import_##name;                                                      \
    __attribute__((used)) void *pa_import_##name = (first);                                       \
    __asm__(".pushsection .text\n .balign 8\n .globl " #name "\n .hidden " #name "\n"             \
            ".type " #name ", %function\n" #name ":\n .cfi_startproc\n"                           \
            JUMP_THROUGH("pa_import_" #name) ".cfi_endproc\n .popsection");
/* clang-format on */
#define DEFINE_IMPORT(name) DEFINE_IMPORT_AS(name, NULL)
#define LIST_IMPORT(name) {#name, &pa_import_##name},

/* These two are volatile, or the compiler would turn them into calls of themselves. */
static void *copy_early(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile char *)to)[i] = ((const char *)from)[i];
    return to;
}

static void *fill_early(void *to, int byte, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile char *)to)[i] = (char)byte;
    return to;
}

DEFINE_IMPORT_AS(memcpy, copy_early)
DEFINE_IMPORT_AS(memset, fill_early)
EACH_IMPORT(DEFINE_IMPORT)

static const struct import {
    const char *name;
    void **slot;
} imports[] = {EACH_IMPORT(LIST_IMPORT) LIST_IMPORT(memcpy) LIST_IMPORT(memset)};

static void bind_from(const struct link_map *library)
{
    for (size_t i = 0; i < PA_COUNT_OF(imports); i++) {
        void *address = pa_symbol_address(library, imports[i].name);

        if (address != NULL)
            PA_POKE(*imports[i].slot, address);
    }
}

bool pa_imports_are_whole(void)
{
    for (size_t i = 0; i < PA_COUNT_OF(imports); i++) {
        if (PA_PEEK(*imports[i].slot) == NULL)
            return false;
    }
    return true;
}

void pa_imports_bind(const struct link_map *libc)
{
    bind_from(libc);
    if (pa_imports_are_whole())
        return;
    bind_from(pa_loaded_library("libpthread.so.0"));
}
