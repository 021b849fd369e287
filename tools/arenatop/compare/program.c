#include "compare/program.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <paths.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

static bool is_runnable(const char *path)
{
    struct stat status;

    if (stat(path, &status) != 0)
        return false;
    errno = S_ISDIR(status.st_mode) ? EISDIR : EACCES;
    return S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

static bool search_path(const char *name, char path[PATH_MAX])
{
    const char *list = getenv("PATH");

    for (const char *entry = list != NULL ? list : _PATH_DEFPATH;; entry++) {
        const int length = (int)strcspn(entry, ":");

        snprintf(path, PATH_MAX, "%.*s%s%s", length, entry, length > 0 ? "/" : "", name);
        if (is_runnable(path))
            return true;
        entry += length;
        if (*entry == '\0')
            return false;
    }
}

static void follow_script(char path[PATH_MAX])
{
    char line[256];
    FILE *file = fopen(path, "re");

    if (file == NULL)
        return;
    if (fgets(line, sizeof line, file) != NULL && strncmp(line, "#!", 2) == 0) {
        const char *start = line + 2 + strspn(line + 2, " \t");

        snprintf(path, PATH_MAX, "%.*s", (int)strcspn(start, " \t\n"), start);
    }
    fclose(file);
}

bool program_find(const char *name, char path[PATH_MAX], struct problem *problem)
{
    if (strchr(name, '/') != NULL) {
        if (!is_runnable(name))
            return problem_set(problem, "cannot run %s: %s", name, strerror(errno));
        snprintf(path, PATH_MAX, "%s", name);
    } else if (!search_path(name, path)) {
        return problem_set(problem, "cannot run '%s': there is no such command in PATH%s", name,
                           strchr(name, ' ') ? "; give a shell's command as sh -c '...'" : "");
    }
    follow_script(path);
    return true;
}

struct linking {
    bool is_elf;
    unsigned char word_class;
    GElf_Half machine;
    bool has_loader;
    bool defines_malloc;
};

static bool exports_malloc(Elf *elf)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section)) != NULL;) {
        GElf_Shdr header;
        GElf_Sym symbol;

        if (gelf_getshdr(section, &header) == NULL || header.sh_type != SHT_DYNSYM)
            continue;
        Elf_Data *symbols = elf_getdata(section, NULL);

        for (int i = 0; gelf_getsym(symbols, i, &symbol) != NULL; i++) {
            const char *name = elf_strptr(elf, header.sh_link, symbol.st_name);

            if (symbol.st_shndx != SHN_UNDEF && name != NULL && strcmp(name, "malloc") == 0)
                return true;
        }
    }
    return false;
}

static struct linking read_linking(const char *path)
{
    struct linking linking = {0};
    GElf_Ehdr header;
    GElf_Phdr segment;
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

    if (file < 0)
        return linking;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(file, ELF_C_READ, NULL);

    if (gelf_getehdr(elf, &header) != NULL) {
        linking.is_elf = true;
        linking.word_class = header.e_ident[EI_CLASS];
        linking.machine = header.e_machine;
        linking.defines_malloc = exports_malloc(elf);
        for (int i = 0; gelf_getphdr(elf, i, &segment) != NULL; i++)
            linking.has_loader |= segment.p_type == PT_INTERP;
    }
    elf_end(elf);
    close(file);
    return linking;
}

bool program_defines_malloc(const char *path)
{
    return read_linking(path).defines_malloc;
}

/* The loader distrusts LD_PRELOAD only when starting the program gains something. */
static bool gains_privileges(const char *path)
{
    struct stat status;
    struct statvfs mount;

    if (stat(path, &status) != 0 || (statvfs(path, &mount) == 0 && (mount.f_flag & ST_NOSUID)))
        return false;
    return ((status.st_mode & S_ISUID) && status.st_uid != getuid()) ||
           ((status.st_mode & S_ISGID) && status.st_gid != getgid()) ||
           (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0);
}

enum obstacle program_obstacle(const char *path)
{
    const struct linking own = read_linking("/proc/self/exe");
    const struct linking linking = read_linking(path);

    if (gains_privileges(path))
        return OBSTACLE_PRIVILEGED;
    if (!linking.is_elf)
        return OBSTACLE_NONE;
    if (!linking.has_loader)
        return OBSTACLE_STATIC;
    if (own.is_elf && (linking.word_class != own.word_class || linking.machine != own.machine))
        return OBSTACLE_OTHER_MACHINE;
    return linking.defines_malloc ? OBSTACLE_OWN_MALLOC : OBSTACLE_NONE;
}

const char *obstacle_describe(enum obstacle obstacle)
{
    switch (obstacle) {
    case OBSTACLE_STATIC:
        return "is statically linked; build it with dynamic linking";
    case OBSTACLE_PRIVILEGED:
        return "is set-uid, set-gid or has capabilities, so the loader ignores LD_PRELOAD; run a "
               "plain copy of it";
    case OBSTACLE_OTHER_MACHINE:
        return "is built for another architecture than the library";
    case OBSTACLE_OWN_MALLOC:
        return "has a malloc of its own, which comes before any library's; build it without";
    case OBSTACLE_NONE:
        break;
    }
    return "ran without the library; see that nothing before it clears LD_PRELOAD";
}
