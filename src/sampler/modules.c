#include "sampler/modules.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "os/loader.h"
#include "os/syscall.h"
#include "sampler/image.h"
#include "sampler/index.h"
#include "sampler/interpreter.h"
#include "sampler/store.h"
#include "telemetry/segment.h"
#include "util/text.h"

#define PATH_SIZE sizeof((struct pa_module_entry *)0)->path

struct module {
    struct pa_module_entry entry;
    uint32_t name_start; /* Where the loader's own name for it starts in the path. */
    uint32_t place;      /* In the segment, or PA_NO_MODULE. */
    bool permanent;
    bool is_program;
};

static struct {
    struct pa_array array;
    struct pa_index by_start;
    uint32_t count;
    uint32_t published;
    /* Asked for at start-up, since a sample may make no system call. Empty if unknown. */
    char program[PATH_SIZE];
    char directory[PATH_SIZE];
} modules;

static struct module *module_at(uint32_t number)
{
    return pa_array_at(&modules.array, sizeof(struct module), number);
}

void pa_modules_init(void)
{
    pa_image_init();
    if (PA_SYSCALL(getcwd, modules.directory, PATH_SIZE) < 0 || modules.directory[0] != '/')
        modules.directory[0] = '\0';
    /* With no interpreter's base, the loader was run as a command and is what /proc names. */
    if (getauxval(AT_BASE) == 0 ||
        PA_SYSCALL(readlinkat, AT_FDCWD, "/proc/self/exe", modules.program, PATH_SIZE - 1) < 0) {
        struct pa_text program = pa_text_over(modules.program, PATH_SIZE);
        const char *name = (const char *)getauxval(AT_EXECFN);

        pa_text_add(&program, name == NULL ? "" : name);
    }
}

static const char *name_of(const struct pa_image *image)
{
    return image->name[0] == '\0' ? modules.program : image->name;
}

static size_t build_id_size(const struct pa_image *image)
{
    return PA_MIN(image->build_id_size, sizeof((struct pa_module_entry *)0)->build_id);
}

static bool is_same(const struct module *module, const struct pa_image *image)
{
    const struct pa_module_entry *entry = &module->entry;

    if (entry->start != image->start || entry->end != image->end ||
        entry->build_id_size != build_id_size(image))
        return false;
    if (entry->build_id_size != 0)
        return memcmp(entry->build_id, image->build_id, entry->build_id_size) == 0;
    return strncmp(entry->path + module->name_start, name_of(image),
                   PATH_SIZE - 1 - module->name_start) == 0;
}

static void describe(struct module *module, const struct pa_image *image)
{
    struct pa_module_entry *entry = &module->entry;
    struct pa_text path = pa_text_over(entry->path, PATH_SIZE);

    entry->start = image->start;
    entry->end = image->end;
    entry->bias = image->bias;
    entry->build_id_size = (uint32_t)build_id_size(image);
    if (entry->build_id_size != 0)
        memcpy(entry->build_id, image->build_id, entry->build_id_size);
    /* A guess if the program has changed directory since; readers check the build id. */
    if (name_of(image)[0] != '/' && modules.directory[0] != '\0') {
        pa_text_add(&path, modules.directory);
        pa_text_add_char(&path, '/');
    }
    module->name_start = (uint32_t)path.length;
    pa_text_add(&path, name_of(image));
    module->place = PA_NO_MODULE;
    module->is_program = image->name[0] == '\0';
    module->permanent = pa_loader_is_permanent(image->map);
}

static PA_COLD uint32_t add(const struct pa_image *image, uint32_t hash)
{
    const uint32_t number = modules.count;

    if (number == PA_MAX_MODULES || !pa_index_reserve(&modules.by_start) ||
        !pa_array_ensure(&modules.array, sizeof(struct module), number + 1))
        return PA_NO_MODULE;
    describe(module_at(number), image);
    pa_interpreter_seek_in(image->map);
    PA_KEEP_ORDER();
    modules.count++;
    pa_index_add(&modules.by_start, hash, number);
    return number;
}

uint32_t pa_modules_find(uintptr_t address)
{
    struct pa_image image;

    if (!pa_image_find(address, &image))
        return PA_NO_MODULE;

    const uint32_t hash = pa_index_hash(image.start);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&modules.by_start, hash, &cursor)) != PA_NO_ENTRY) {
        if (is_same(module_at(number), &image))
            return number;
    }
    return add(&image, hash);
}

bool pa_modules_is_permanent(uint32_t module)
{
    return module == PA_PYTHON_MODULE || (module != PA_NO_MODULE && module_at(module)->permanent);
}

uint32_t pa_modules_publish(uint32_t number)
{
    if (number == PA_NO_MODULE)
        return PA_NO_MODULE;

    struct module *module = module_at(number);

    if (module->place == PA_NO_MODULE) {
        struct pa_module_entry *shown = pa_segment_entry(PA_TABLE_MODULES, modules.published);

        if (shown == NULL)
            return PA_NO_MODULE;
        *shown = module->entry;
        module->place = modules.published++;
        if (module->is_program)
            pa_segment->program_module = modules.published;
    }
    return module->place;
}

void pa_modules_restart(void)
{
    modules.published = 0;
    for (uint32_t number = 0; number < modules.count; number++)
        module_at(number)->place = PA_NO_MODULE;
}
