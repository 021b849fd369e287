#include "names/files.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <gelf.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/process.h"
#include "read/site_tables.h"

#define SYSTEM_DEBUG_DIRECTORY "/usr/lib/debug"

struct search {
    const struct origin *origin;
    const struct pa_module_entry *module;
    int found;
};

static bool has_build_id(Elf *elf, const struct pa_module_entry *module)
{
    const void *id;
    ssize_t size = dwelf_elf_gnu_build_id(elf, &id);

    /* The segment keeps only the start of a very long id. */
    return size > 0 && smaller((size_t)size, sizeof module->build_id) == module->build_id_size &&
           memcmp(id, module->build_id, module->build_id_size) == 0;
}

static bool has_extent(Elf *elf, const struct pa_module_entry *module)
{
    uint64_t end = 0;
    GElf_Phdr header;

    for (int i = 0; gelf_getphdr(elf, i, &header) != NULL; i++) {
        if (header.p_type == PT_LOAD)
            end = larger(end, header.p_vaddr + header.p_memsz);
    }
    return end == module->end - module->bias;
}

/* Without a build id, the file must have been left alone since before the process started. */
static bool is_same_build(const struct search *search, int file, const struct stat *status)
{
    const uint64_t changed_ns =
        (uint64_t)status->st_ctim.tv_sec * SECOND_NS + (uint64_t)status->st_ctim.tv_nsec;
    Elf *elf = elf_begin(file, ELF_C_READ, NULL);
    bool same = false;

    if (elf != NULL && search->module->build_id_size != 0)
        same = has_build_id(elf, search->module);
    else if (elf != NULL)
        same = changed_ns <= search->origin->start_realtime_ns && has_extent(elf, search->module);
    elf_end(elf);
    return same;
}

/* `handle` is an O_PATH descriptor, so that a device or a pipe is never opened. */
static void consider(struct search *search, int handle)
{
    struct stat status;
    char path[32];

    if (handle < 0)
        return;
    snprintf(path, sizeof path, "/proc/self/fd/%d", handle);
    if (fstat(handle, &status) == 0 && S_ISREG(status.st_mode)) {
        int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

        if (file >= 0 && is_same_build(search, file, &status))
            search->found = file;
        else if (file >= 0)
            close(file);
    }
    close(handle);
}

/* Looks at the path as the process sees it, then as we do. */
__attribute__((format(printf, 2, 3))) static void try_path(struct search *search,
                                                           const char *format, ...)
{
    char path[PATH_MAX];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    if (search->found < 0 && search->origin->root >= 0)
        consider(search, process_open_in_root(search->origin->root, path, O_PATH));
    if (search->found < 0)
        consider(search, open(path, O_PATH | O_CLOEXEC));
}

/* The kernel knows the path of a library that was loaded by a relative one, or has been moved. */
static void try_mapping(struct search *search)
{
    char line[PATH_MAX + 128];

    snprintf(line, sizeof line, "/proc/%" PRIu32 "/maps", search->origin->pid);
    FILE *maps = fopen(line, "re");
    if (maps == NULL)
        return;
    while (fgets(line, sizeof line, maps) != NULL) {
        const char *path = strchr(line, '/');

        if (path != NULL && strtoull(line, NULL, 16) == search->module->start)
            try_path(search, "%.*s", (int)strcspn(path, "\n"), path);
    }
    fclose(maps);
}

int module_open_binary(const struct origin *origin, const struct pa_module_entry *module)
{
    struct search search = {origin, module, -1};

    try_path(&search, "%s", module->path);
    if (search.found < 0 && origin->pid != 0) {
        /* This reaches a program that has been replaced or deleted while it runs. */
        try_path(&search, "/proc/%" PRIu32 "/exe", origin->pid);
        try_mapping(&search);
    }
    return search.found;
}

static void try_directories(struct search *search, const char *list)
{
    const struct build_id id = module_build_id(search->module);
    const char *name = basename(search->module->path);

    while (list != NULL && *list != '\0') {
        int length = (int)strcspn(list, ":");

        if (length > 0) {
            try_path(search, "%.*s/.build-id/%.2s/%s.debug", length, list, id.text, id.text + 2);
            try_path(search, "%.*s/%s.debug", length, list, name);
            try_path(search, "%.*s/%s", length, list, name);
        }
        list += length + (list[length] == ':');
    }
}

int module_open_debug_file(const struct origin *origin, const struct pa_module_entry *module,
                           const char *link)
{
    struct search search = {origin, module, -1};
    const int directory_length = (int)(basename(module->path) - module->path);

    if (module->build_id_size == 0)
        return -1;
    try_directories(&search, getenv("ARENATOP_DEBUG_PATH"));
    try_directories(&search, SYSTEM_DEBUG_DIRECTORY);
    if (link != NULL) {
        try_path(&search, "%.*s%s", directory_length, module->path, link);
        try_path(&search, "%.*s.debug/%s", directory_length, module->path, link);
        try_path(&search, SYSTEM_DEBUG_DIRECTORY "%.*s%s", directory_length, module->path, link);
    }
    return search.found;
}
