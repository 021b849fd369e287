#include "sampler/private_library.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <string.h>
#include <sys/mman.h>

#include "os/dynamic.h"
#include "os/memory.h"
#include "os/syscall.h"
#include "sampler/image.h"

void *pa_private_library_open(const char *name)
{
    struct pa_image libc;
    Lmid_t space;

    /* The same file as the program's: a search might find one that does not fit this loader. */
    if (!pa_image_find((uintptr_t)gnu_get_libc_version(), &libc))
        return NULL;

    void *own_libc = dlmopen(LM_ID_NEWLM, libc.name, RTLD_NOW | RTLD_LOCAL);

    if (own_libc == NULL || dlinfo(own_libc, RTLD_DI_LMID, &space) != 0)
        return NULL;

    void *library = dlmopen(space, name, RTLD_NOW | RTLD_LOCAL);

    dlclose(own_libc);
    return library;
}

/* The pages that the loader made read-only after filling them in. */
static bool protect_relocated(const struct pa_image *image, int protection)
{
    for (size_t i = 0; i < image->header_count; i++) {
        const uintptr_t start = image->bias + image->headers[i].p_vaddr;
        const uintptr_t first = start & -pa_page_size;
        const uintptr_t end = (start + image->headers[i].p_memsz) & -pa_page_size;

        if (image->headers[i].p_type == PT_GNU_RELRO)
            return PA_SYSCALL(mprotect, first, end - first, protection) == 0;
    }
    return true;
}

static void redirect(const struct pa_image *image, ElfW(Sxword) table_tag, ElfW(Sxword) size_tag,
                     const struct pa_stand_in *stand_in)
{
    const ElfW(Sym) *symbols = pa_dynamic_table(image->map, DT_SYMTAB);
    const char *names = pa_dynamic_table(image->map, DT_STRTAB);
    const ElfW(Rela) *relocations = pa_dynamic_table(image->map, table_tag);
    const size_t count = pa_dynamic_value(image->map, size_tag) / sizeof *relocations;

    for (size_t i = 0; i < count; i++) {
        const char *name = names + symbols[ELF64_R_SYM(relocations[i].r_info)].st_name;

        if (strcmp(name, stand_in->name) == 0)
            *(uintptr_t *)(image->bias + relocations[i].r_offset) = (uintptr_t)stand_in->function;
    }
}

bool pa_private_library_redirect(void *library, const struct pa_stand_in *stand_ins, size_t count)
{
    struct link_map *map = NULL;
    struct pa_image image;

    if (dlinfo(library, RTLD_DI_LINKMAP, (void *)&map) != 0)
        return false;
    pa_image_of(map, &image);
    if (image.header_count == 0 || !protect_relocated(&image, PROT_READ | PROT_WRITE))
        return false;
    for (size_t i = 0; i < count; i++) {
        redirect(&image, DT_JMPREL, DT_PLTRELSZ, &stand_ins[i]);
        redirect(&image, DT_RELA, DT_RELASZ, &stand_ins[i]);
    }
    protect_relocated(&image, PROT_READ);
    return true;
}
