#include "names/symbols.h"

#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "names/answers.h"
#include "names/blame.h"
#include "read/site_tables.h"

/* The frames that one return address stands for. */
struct location {
    uint64_t process[3];
    struct pa_frame_entry key;
    size_t count;
    struct site_frame *frames; /* They follow it. */
};

struct symbols {
    void *locations; /* A tree of <search.h>. */
    struct answers answers;
    struct stored_names stored;
};

struct symbols *symbols_new(void)
{
    return must_have(calloc(1, sizeof(struct symbols)));
}

void symbols_free(struct symbols *symbols)
{
    if (symbols == NULL)
        return;
    tdestroy(symbols->locations, free);
    answers_free(&symbols->answers);
    buffer_free(&symbols->stored.bytes);
    free(symbols);
}

void symbols_store(struct symbols *symbols, struct reading *reading)
{
    answers_store(&symbols->answers, &symbols->stored, reading);
}

static const char *keep_text(struct symbols *symbols, const char *raw, size_t raw_size)
{
    return answers_keep_text(&symbols->answers, raw, raw_size);
}

static struct location *new_location(size_t count)
{
    struct location *location =
        must_have(malloc(sizeof *location + count * sizeof *location->frames));

    *location = (struct location){.count = count, .frames = (void *)(location + 1)};
    return location;
}

static struct site_frame unnamed_frame(struct symbols *symbols, const struct reading *reading,
                                       struct pa_frame_entry key)
{
    struct site_frame frame = {.file = "", .module = "", .label = "", .module_index = key.module};
    struct pa_module_entry module = {0};
    char name[NAME_ROOM];

    if (key.module != PA_NO_MODULE) {
        module_entry(reading, key.module, &module);
        frame.module = keep_text(symbols, basename(module.path), strlen(basename(module.path)));
        frame.label =
            key.module + 1 == reading->header.program_module && reading->header.command[0] != '\0'
                ? keep_text(symbols, reading->header.command, sizeof reading->header.command)
                : frame.module;
    }
    frame.address = key.address - 1;
    frame.offset = frame.address - module.bias;
    snprintf(name, sizeof name, "%s%s0x%" PRIx64, frame.label, *frame.module != '\0' ? "+" : "",
             frame.offset);
    frame.function = keep_text(symbols, name, sizeof name);
    return frame;
}

static const char *python_text(struct symbols *symbols, const struct reading *reading,
                               uint32_t place)
{
    size_t size;
    const char *text = site_text(reading, place, &size);

    return keep_text(symbols, text, size);
}

static struct location *resolve_python(struct symbols *symbols, const struct reading *reading,
                                       struct pa_frame_entry key)
{
    struct location *location = new_location(1);
    const char *function = python_text(symbols, reading, (uint32_t)(key.address >> 32));

    location->frames[0] = (struct site_frame){
        .function = *function != '\0' ? function : "(Python)",
        .file = python_text(symbols, reading, (uint32_t)key.address),
        .module = "",
        .label = "",
        .line = key.line,
        .module_index = PA_NO_MODULE,
        .python = true,
        .named = *function != '\0',
    };
    return location;
}

static struct location *resolve_native(struct symbols *symbols, const struct reading *reading,
                                       struct pa_frame_entry key)
{
    struct site_frame unnamed = unnamed_frame(symbols, reading, key);
    const struct known_answer *answer =
        key.module != PA_NO_MODULE
            ? answers_find(&symbols->answers, reading, key.module, unnamed.offset)
            : NULL;
    const size_t count = answer != NULL ? answer->count : 1;
    struct location *location = new_location(count);

    /* The kernel's own module has no file to miss. */
    unnamed.file_missing = key.module != PA_NO_MODULE && answer == NULL &&
                           strncmp(unnamed.module, "linux-vdso", 10) != 0;
    location->frames[0] = unnamed;
    for (size_t i = 0; answer != NULL && i < count; i++) {
        const struct known_place *place = &answer->places[i];
        struct site_frame *frame = &location->frames[i];

        *frame = unnamed;
        frame->named = place->function[0] != '\0';
        if (frame->named)
            frame->function = place->function;
        frame->file = place->file;
        frame->line = place->line;
        frame->inlined = i + 1 < count;
    }
    return location;
}

static struct location *resolve(struct symbols *symbols, const struct reading *reading,
                                struct pa_frame_entry key)
{
    struct location *location =
        (key.module == PA_PYTHON_MODULE ? resolve_python : resolve_native)(symbols, reading, key);
    struct pa_module_entry module = {0};

    if (key.module < module_count(reading))
        module_entry(reading, key.module, &module);
    for (size_t i = 0; i < location->count; i++)
        location->frames[i].owner =
            owner_of(&location->frames[i], module.path, reading->header.python_version != 0);
    return location;
}

static int compare_locations(const void *first, const void *second)
{
    return memcmp(first, second, offsetof(struct location, count));
}

static const struct location *locate(struct symbols *symbols, const struct reading *reading,
                                     struct pa_frame_entry key)
{
    const struct location wanted = {
        .process = {reading->header.start_realtime_ns, reading->header.arena_base,
                    (uint64_t)reading->author << 32 | reading->header.pid},
        .key = key};
    const struct location **known = tfind(&wanted, &symbols->locations, compare_locations);

    if (known != NULL)
        return *known;

    struct location *location = resolve(symbols, reading, key);

    memcpy(location, &wanted, offsetof(struct location, count));
    must_have(tsearch(location, &symbols->locations, compare_locations));
    return location;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

size_t site_describe(struct symbols *symbols, const struct reading *reading, uint32_t site,
                     struct site_frame *frames, size_t room)
{
    struct pa_site_entry entry;
    size_t count = 0;

    site_entry(reading, site, &entry);
    for (uint32_t level = 0; level < entry.depth && count < room; level++) {
        const struct location *location =
            locate(symbols, reading, site_frame_entry(reading, &entry, level));

        if (starts_with(location->frames[0].module, "libpyarena.so"))
            continue;
        for (size_t i = 0; i < location->count && count < room; i++)
            frames[count++] = location->frames[i];
    }
    if (count == 0)
        frames[count++] = (struct site_frame){
            .function = entry.depth == 0 ? "(other sites)" : "(through pyarena)",
            .file = "",
            .module = "",
            .label = "",
            .module_index = PA_NO_MODULE,
        };
    return count;
}
