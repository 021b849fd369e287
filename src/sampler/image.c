#include "sampler/image.h"

#include <string.h>
#include <sys/auxv.h>

#include "os/loader.h"

/* The smallest page there is: this much is mapped at the start of any module. */
enum { FIRST_PAGE = 4096 };

/* Written at start-up. */
static struct {
    const ElfW(Phdr) * headers;
    size_t header_count;
    uintptr_t loader;
    const struct link_map *map;
} program;

void pa_image_init(void)
{
    struct pa_found_module found;

    program.headers = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    program.header_count = getauxval(AT_PHNUM);
    program.loader = getauxval(AT_BASE);
    if (pa_loader_find(getauxval(AT_ENTRY), &found))
        program.map = found.map;
}

bool pa_image_holds(const struct pa_image *image, uintptr_t address, size_t size)
{
    for (size_t i = 0; i < image->header_count; i++) {
        const ElfW(Phdr) *header = &image->headers[i];
        const uintptr_t offset = address - image->bias - header->p_vaddr;

        if (header->p_type == PT_LOAD && (header->p_flags & PF_R) != 0 &&
            offset < header->p_memsz && size <= header->p_memsz - offset)
            return true;
    }
    return false;
}

static void find_headers(struct pa_image *image)
{
    /* The kernel maps the program and the loader, and may leave holes: then the start that the
     * loader reports is only that of one part. */
    const bool is_loader = program.loader != 0 && image->bias == program.loader;
    const ElfW(Ehdr) *file = (const ElfW(Ehdr) *)(is_loader ? program.loader : image->start);

    if (image->map == program.map) {
        image->headers = program.headers;
        image->header_count = program.header_count;
    } else if (memcmp(file->e_ident, ELFMAG, SELFMAG) == 0 && file->e_phoff < FIRST_PAGE &&
               file->e_phoff + file->e_phnum * sizeof(ElfW(Phdr)) <= FIRST_PAGE) {
        image->headers = (const ElfW(Phdr) *)((uintptr_t)file + file->e_phoff);
        image->header_count = file->e_phnum;
    }
}

static void find_build_id(struct pa_image *image, const ElfW(Phdr) * header)
{
    const size_t alignment = header->p_align == 8 ? 8 : 4;
    uintptr_t place = image->bias + header->p_vaddr;
    const uintptr_t end = place + header->p_memsz;

    if (!pa_image_holds(image, place, header->p_memsz))
        return;
    while (place + sizeof(ElfW(Nhdr)) <= end) {
        const ElfW(Nhdr) *note = (const ElfW(Nhdr) *)place;
        const uintptr_t value = place + pa_round_up(sizeof *note + note->n_namesz, alignment);

        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof ELF_NOTE_GNU &&
            value + note->n_descsz <= end &&
            memcmp(note + 1, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) == 0) {
            image->build_id = (const uint8_t *)value;
            image->build_id_size = note->n_descsz;
            return;
        }
        place = value + pa_round_up(note->n_descsz, alignment);
    }
}

static void describe(struct pa_found_module found, uintptr_t address, struct pa_image *image)
{
    *image = (struct pa_image){
        .start = found.start != 0 ? found.start : address,
        .end = PA_MAX(found.end, address + 1),
        .bias = found.map->l_addr,
        .map = found.map,
        .name = found.map->l_name,
        .unwind_index = found.unwind_index,
    };
    find_headers(image);
    for (size_t i = 0; i < image->header_count; i++) {
        const ElfW(Phdr) *header = &image->headers[i];

        if (header->p_type == PT_LOAD) {
            image->start = PA_MIN(image->start, image->bias + header->p_vaddr);
            image->end = PA_MAX(image->end, image->bias + header->p_vaddr + header->p_memsz);
        } else if (header->p_type == PT_GNU_EH_FRAME) {
            image->unwind_index = image->bias + header->p_vaddr;
        } else if (header->p_type == PT_NOTE && image->build_id == NULL) {
            find_build_id(image, header);
        }
    }
}

bool pa_image_find(uintptr_t address, struct pa_image *image)
{
    struct pa_found_module found;

    if (!pa_loader_find(address, &found))
        return false;
    describe(found, address, image);
    return true;
}
