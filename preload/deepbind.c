#include "deepbind.h"

#include <gnu/lib-names.h>
#include <sys/mman.h>

#include "os/loader.h"
#include "os/memory.h"
#include "os/syscall.h"
#include "symbols.h"

static const char *const family[] = {
    "malloc",
    "free",
    "calloc",
    "realloc",
    "aligned_alloc",
    "memalign",
    "posix_memalign",
    "valloc",
    "pvalloc",
    "malloc_usable_size",
    "cfree",
    "free_sized",
    "free_aligned_sized",
};

/* The first four say whose malloc the process has. */
enum { DECISIVE = 4 };

/* The protection that the loader gave `address`, or -1. */
static int protection_at(const struct link_map *object, uintptr_t address)
{
    struct pa_found_module found;

    if (!pa_loader_find(address, &found))
        return -1;

    const Elf64_Ehdr *header = (const void *)found.start;
    const Elf64_Phdr *parts = (const void *)((const char *)header + header->e_phoff);

    for (const Elf64_Phdr *part = parts; part < parts + header->e_phnum; part++) {
        if (part->p_type == PT_LOAD && address - object->l_addr - part->p_vaddr < part->p_memsz)
            return PROT_READ | (part->p_flags & PF_W ? PROT_WRITE : 0) |
                   (part->p_flags & PF_X ? PROT_EXEC : 0);
    }
    return -1;
}

void pa_deepbind_redirect(void)
{
    const struct link_map *libc = pa_loaded_library(LIBC_SO);
    const struct link_map *self = pa_loader_self();
    Elf64_Sym *symbols[PA_COUNT_OF(family)];
    uintptr_t start = UINTPTR_MAX;
    uintptr_t end = 0;

    if (pa_symbols_are_preempted(family, DECISIVE))
        return;
    for (size_t i = 0; i < PA_COUNT_OF(family); i++) {
        symbols[i] = pa_symbol_find(libc, family[i]);
        if (symbols[i] != NULL) {
            start = PA_MIN(start, (uintptr_t)symbols[i]);
            end = PA_MAX(end, (uintptr_t)(symbols[i] + 1));
        }
    }

    const int protection = protection_at(libc, start);

    start &= ~(pa_page_size - 1);
    if (protection < 0 || PA_SYSCALL(mprotect, start, end - start, protection | PROT_WRITE) != 0)
        return;
    for (size_t i = 0; i < PA_COUNT_OF(family); i++) {
        if (symbols[i] != NULL)
            symbols[i]->st_value = (uintptr_t)pa_symbol_address(self, family[i]) - libc->l_addr;
    }
    PA_SYSCALL(mprotect, start, end - start, protection);
}
