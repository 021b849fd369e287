#include "names/symbols.h"

#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "names/blame.h"
#include "names/resolver.h"
#include "read/site_tables.h"

/* The frames that one return address stands for. */
struct location {
    struct pa_frame_entry key;
    size_t count;
    struct site_frame frames[];
};

struct symbols {
    uint64_t process[4]; /* Whose names these are. */
    struct resolver resolver;
    void *locations; /* Both are trees of <search.h>. */
    void *texts;
    bool missing[MODULE_LIMIT];
    struct answer answer;
};

struct symbols *symbols_new(void)
{
    return must_have(calloc(1, sizeof(struct symbols)));
}

static void clear(struct symbols *symbols)
{
    resolver_stop(&symbols->resolver);
    tdestroy(symbols->locations, free);
    tdestroy(symbols->texts, free);
    memset(symbols, 0, sizeof *symbols);
}

void symbols_free(struct symbols *symbols)
{
    if (symbols != NULL)
        clear(symbols);
    free(symbols);
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(a, b);
}

static const char *keep_text(struct symbols *symbols, const char *raw, size_t raw_size)
{
    char clean[NAME_ROOM];

    text_clean(clean, sizeof clean, raw, raw_size);

    const char **kept = tfind(clean, &symbols->texts, compare_texts);

    if (kept == NULL)
        kept = must_have(tsearch(must_have(strdup(clean)), &symbols->texts, compare_texts));
    return *kept;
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
    struct location *location = must_have(malloc(sizeof *location + sizeof(struct site_frame)));
    const char *function = python_text(symbols, reading, (uint32_t)(key.address >> 32));

    location->key = key;
    location->count = 1;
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
    struct answer *answer = &symbols->answer;

    answer->count = 0;
    if (key.module != PA_NO_MODULE) {
        if (!symbols->missing[key.module])
            resolver_ask(&symbols->resolver, reading, key.module, unnamed.offset, answer);
        symbols->missing[key.module] = answer->count == 0;
        /* The kernel's own module has no file to miss. */
        unnamed.file_missing = answer->count == 0 && strncmp(unnamed.module, "linux-vdso", 10) != 0;
    }

    const size_t count = larger(answer->count, 1);
    struct location *location = must_have(malloc(sizeof *location + count * sizeof unnamed));

    location->key = key;
    location->count = count;
    location->frames[0] = unnamed;
    for (size_t i = 0; i < answer->count; i++) {
        const struct place *place = &answer->places[i];
        struct site_frame *frame = &location->frames[i];

        *frame = unnamed;
        frame->named = place->function[0] != '\0';
        if (frame->named)
            frame->function = keep_text(symbols, place->function, sizeof place->function);
        frame->file = keep_text(symbols, place->file, sizeof place->file);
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

static int compare_keys(const void *first, const void *second)
{
    const struct pa_frame_entry *a = first;
    const struct pa_frame_entry *b = second;

    if (a->address != b->address)
        return COMPARE(a->address, b->address);
    return a->module != b->module ? COMPARE(a->module, b->module) : COMPARE(a->line, b->line);
}

static const struct location *locate(struct symbols *symbols, const struct reading *reading,
                                     struct pa_frame_entry key)
{
    const struct location **known = tfind(&key, &symbols->locations, compare_keys);

    if (known == NULL)
        known =
            must_have(tsearch(resolve(symbols, reading, key), &symbols->locations, compare_keys));
    return *known;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static void follow_process(struct symbols *symbols, const struct reading *reading)
{
    const uint64_t process[] = {reading->header.pid, reading->header.start_realtime_ns,
                                reading->header.arena_base, reading->author};

    if (memcmp(process, symbols->process, sizeof process) != 0) {
        clear(symbols);
        memcpy(symbols->process, process, sizeof process);
    }
}

size_t site_describe(struct symbols *symbols, const struct reading *reading, uint32_t site,
                     struct site_frame *frames, size_t room)
{
    struct pa_site_entry entry;
    size_t count = 0;

    follow_process(symbols, reading);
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
