#include "sampler/private_library.h"

#include <fcntl.h>
#include <gnu/libc-version.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "os/file.h"
#include "os/memory.h"
#include "os/syscall.h"
#include "sampler/image.h"
#include "util/text.h"

#ifdef __x86_64__
enum { MACHINE = EM_X86_64, RELATIVE = R_X86_64_RELATIVE, ABSOLUTE = R_X86_64_64 };
enum { DATA_SLOT = R_X86_64_GLOB_DAT, JUMP_SLOT = R_X86_64_JUMP_SLOT };
#define MULTIARCH "x86_64-linux-gnu"
#else
enum { MACHINE = EM_AARCH64, RELATIVE = R_AARCH64_RELATIVE, ABSOLUTE = R_AARCH64_ABS64 };
enum { DATA_SLOT = R_AARCH64_GLOB_DAT, JUMP_SLOT = R_AARCH64_JUMP_SLOT };
#define MULTIARCH "aarch64-linux-gnu"
#endif

/* DT_RELRSZ and DT_RELR, which older headers lack. */
enum { PACKED_SIZE_TAG = 35, PACKED_TAG = 36 };

/* The start of the file. */
struct head {
    Elf64_Ehdr file;
    Elf64_Phdr parts[16];
};

struct binding {
    const struct link_map *library;
    const struct link_map *libc;
    const struct pa_stand_in *stand_ins;
};

long pa_private_library_refuse(void)
{
    return -1;
}

static int open_in(const char *directory, size_t length, const char *name)
{
    char bytes[512];
    struct pa_text path = pa_text_over(bytes, sizeof bytes);

    for (size_t i = 0; i < length; i++)
        pa_text_add_char(&path, directory[i]);
    pa_text_add_char(&path, '/');
    pa_text_add(&path, name);
    return pa_file_open(AT_FDCWD, bytes, O_RDONLY | O_NONBLOCK, 0);
}

static int search(const char *directories, const char *name)
{
    int file = -1;

    while (file < 0 && directories != NULL) {
        const char *end = strchr(directories, ':');
        const size_t length = end != NULL ? (size_t)(end - directories) : strlen(directories);

        file = length != 0 ? open_in(directories, length, name) : -1;
        directories = end != NULL ? end + 1 : NULL;
    }
    return file;
}

static int find_file(const char *name, const char *search_path, const char *libc_path)
{
    const char *slash = strrchr(libc_path, '/');
    int file = search(search_path, name);

    if (file < 0 && slash != NULL)
        file = open_in(libc_path, (size_t)(slash - libc_path), name);
    /* Where /lib is not a link to /usr/lib, libc is in one and the rest are in the other. */
    return file >= 0 ? file : search("/usr/lib/" MULTIARCH ":/usr/lib64:/usr/local/lib", name);
}

/* The bytes of addresses that it takes, or 0 if it is no whole library for this machine. */
static size_t read_head(int file, struct head *head)
{
    const long file_size = PA_SYSCALL(lseek, file, 0, SEEK_END);
    size_t span = 0;

    if (PA_SYSCALL(pread64, file, head, sizeof *head, 0) != sizeof *head ||
        memcmp(head->file.e_ident, ELFMAG, SELFMAG) != 0 || head->file.e_type != ET_DYN ||
        head->file.e_machine != MACHINE || head->file.e_phoff != offsetof(struct head, parts) ||
        head->file.e_phnum > PA_COUNT_OF(head->parts))
        return 0;
    for (const Elf64_Phdr *part = head->parts; part < head->parts + head->file.e_phnum; part++) {
        if (part->p_offset + part->p_filesz > (size_t)file_size)
            return 0;
        if (part->p_type == PT_LOAD)
            span = PA_MAX(span, part->p_vaddr + part->p_memsz);
    }
    return span;
}

static bool map_part(int file, const Elf64_Phdr *part, uintptr_t base)
{
    const uintptr_t start = base + part->p_vaddr;
    const uintptr_t end = start + part->p_filesz;
    const uintptr_t page = start & -pa_page_size;
    const int protection = PROT_READ | (part->p_flags & PF_W ? PROT_WRITE : 0) |
                           (part->p_flags & PF_X ? PROT_EXEC : 0);

    if (PA_SYSCALL(mmap, page, end - page, protection, MAP_PRIVATE | MAP_FIXED, file,
                   part->p_offset & -pa_page_size) < 0)
        return false;
    if ((part->p_flags & PF_W) != 0)
        memset((void *)end, 0, pa_round_up(end, pa_page_size) - end);
    return true;
}

static bool map_file(int file, struct link_map *library)
{
    struct head head;
    const size_t span = read_head(file, &head);
    /* What the file does not cover stays as zeroes. */
    const long base =
        PA_SYSCALL(mmap, NULL, span, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);

    if (base < 0)
        return false;
    *library = (struct link_map){.l_addr = (uintptr_t)base};
    for (const Elf64_Phdr *part = head.parts; part < head.parts + head.file.e_phnum; part++) {
        if (part->p_type == PT_DYNAMIC)
            library->l_ld = (void *)(library->l_addr + part->p_vaddr);
        if (part->p_type == PT_LOAD && !map_part(file, part, library->l_addr)) {
            pa_os_unmap((void *)base, span);
            return false;
        }
    }
    return library->l_ld != NULL;
}

static uintptr_t resolve(const struct binding *binding, const Elf64_Sym *symbol, const char *name)
{
    if (symbol->st_shndx != SHN_UNDEF)
        return binding->library->l_addr + symbol->st_value;
    for (const struct pa_stand_in *stand_in = binding->stand_ins; stand_in->name != NULL;
         stand_in++) {
        if (pa_is_same_name(stand_in->name, name))
            return (uintptr_t)stand_in->function;
    }

    const void *address = pa_symbol_address(binding->libc, name);

    if (address != NULL || ELF64_ST_BIND(symbol->st_info) == STB_WEAK)
        return (uintptr_t)address;
    return (uintptr_t)pa_private_library_refuse;
}

static void relocate(const struct binding *binding, ElfW(Sxword) table_tag, ElfW(Sxword) size_tag)
{
    const struct link_map *library = binding->library;
    const Elf64_Sym *symbols = pa_dynamic_table(library, DT_SYMTAB);
    const char *names = pa_dynamic_table(library, DT_STRTAB);
    const Elf64_Rela *entries = pa_dynamic_table(library, table_tag);

    for (size_t i = 0; i < pa_dynamic_value(library, size_tag) / sizeof *entries; i++) {
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(entries[i].r_info)];
        const size_t type = ELF64_R_TYPE(entries[i].r_info);
        const uintptr_t addend = (uintptr_t)entries[i].r_addend;
        uintptr_t *word = (uintptr_t *)(library->l_addr + entries[i].r_offset);

        if (type == RELATIVE)
            *word = library->l_addr + addend;
        else if (type == ABSOLUTE || type == DATA_SLOT || type == JUMP_SLOT)
            *word = resolve(binding, symbol, names + symbol->st_name) + addend;
    }
}

/* An even entry is the place of a word. An odd one is a set of bits for the 63 words that follow.
 */
static void relocate_packed(const struct link_map *library)
{
    const uint64_t *entries = pa_dynamic_table(library, PACKED_TAG);
    uintptr_t *next = NULL;

    for (size_t i = 0; i < pa_dynamic_value(library, PACKED_SIZE_TAG) / sizeof *entries; i++) {
        const bool is_place = entries[i] % 2 == 0;

        next = is_place ? (uintptr_t *)(library->l_addr + entries[i]) : next;
        for (uint64_t bits = is_place ? 1 : entries[i] >> 1; next != NULL && bits != 0;
             bits &= bits - 1)
            next[pa_lowest_bit(bits)] += library->l_addr;
        next += is_place ? 1 : 63;
    }
}

bool pa_private_library_open(struct link_map *library, const char *name, const char *search_path,
                             const struct pa_stand_in *stand_ins)
{
    struct pa_image libc;
    const int file = pa_image_find((uintptr_t)gnu_get_libc_version(), &libc)
                         ? find_file(name, search_path, libc.name)
                         : -1;

    if (file < 0)
        return false;

    const bool mapped = map_file(file, library);
    const struct binding binding = {library, libc.map, stand_ins};

    pa_file_close(file);
    if (!mapped)
        return false;
    relocate_packed(library);
    relocate(&binding, DT_RELA, DT_RELASZ);
    relocate(&binding, DT_JMPREL, DT_PLTRELSZ);
    return true;
}
