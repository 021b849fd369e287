#include "print/pprof.h"

#include <obstack.h>
#include <profile.pb-c.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "base/number.h"
#include "base/text.h"
#include "names/symbols.h"
#include "read/residency.h"
#include "read/site_tables.h"

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free

enum value { ALLOC_OBJECTS, ALLOC_SPACE, INUSE_OBJECTS, INUSE_SPACE, VALUE_COUNT };

/* A repeated field of the profile, in which nothing is listed twice. */
struct list {
    void **items;
    size_t count;
    size_t room;
    void *tree; /* Of struct key. */
};

struct key {
    const char *text;
    uint64_t numbers[2];
    size_t index;
};

/* All that the lists point to lives in `memory`. */
struct builder {
    const struct reading *reading;
    struct obstack memory;
    struct symbols *symbols;
    struct list strings;
    struct list functions;
    struct list locations;
    struct list mappings;
    struct list samples;
};

static void *keep(struct builder *builder, const void *data, size_t size)
{
    return memcpy(obstack_alloc(&builder->memory, (int)size), data, size);
}

static void append(struct list *list, void *item)
{
    list->items = array_reserve(list->items, &list->room, list->count + 1, sizeof *list->items);
    list->items[list->count++] = item;
}

static int compare_keys(const void *first, const void *second)
{
    const struct key *a = first;
    const struct key *b = second;
    const int order = memcmp(a->numbers, b->numbers, sizeof a->numbers);

    return order != 0 || a->text == NULL ? order : strcmp(a->text, b->text);
}

/* The key's place in the list. If that is the list's count, the caller must append the item. */
static size_t place_in(struct builder *builder, struct list *list, struct key key)
{
    struct key **known = tfind(&key, &list->tree, compare_keys);

    if (known != NULL)
        return (*known)->index;
    key.index = list->count;
    if (key.text != NULL)
        key.text = keep(builder, key.text, strlen(key.text) + 1);
    must_have(tsearch(keep(builder, &key, sizeof key), &list->tree, compare_keys));
    return key.index;
}

static int64_t string_index(struct builder *builder, const char *text)
{
    const size_t place = place_in(builder, &builder->strings, (struct key){.text = text});

    if (place == builder->strings.count)
        append(&builder->strings, keep(builder, text, strlen(text) + 1));
    return (int64_t)place;
}

static uint64_t function_id(struct builder *builder, const struct site_frame *frame)
{
    Pprof__Function function = PPROF__FUNCTION__INIT;

    function.name = string_index(builder, frame->function);
    /* Where the two are equal, pprof takes "<module>" for a C++ template, and strips it. */
    function.system_name = frame->python ? 0 : function.name;
    function.file = string_index(builder, frame->file);

    const struct key key = {.numbers = {(uint64_t)function.name, (uint64_t)function.file}};

    function.id = place_in(builder, &builder->functions, key) + 1;
    if (function.id > builder->functions.count)
        append(&builder->functions, keep(builder, &function, sizeof function));
    return function.id;
}

/* pprof looks names up itself only for a mapping that has none. */
static void note_names(Pprof__Mapping *mapping, const struct site_frame *frame)
{
    mapping->has_functions |= frame->named || frame->file_missing;
    mapping->has_files |= frame->line != 0;
    mapping->has_lines |= frame->line != 0;
    mapping->has_inlined_frames |= frame->line != 0;
}

/* The frames share an address: all but the last are inlined. */
static uint64_t location_id(struct builder *builder, const struct site_frame *frames, size_t count)
{
    const struct key key = {
        .text = frames->function,
        .numbers = {frames->python ? function_id(builder, frames) : frames->address,
                    (uint64_t)frames->line << 32 | frames->module_index}};
    Pprof__Location location = PPROF__LOCATION__INIT;
    Pprof__Line *lines[SITE_FRAME_ROOM];

    location.id = place_in(builder, &builder->locations, key) + 1;
    if (location.id <= builder->locations.count)
        return location.id;
    location.address = frames->address;
    if (frames->module_index != PA_NO_MODULE) {
        location.mapping = frames->module_index + 1;
        note_names(builder->mappings.items[frames->module_index], frames);
    }
    for (size_t i = 0; i < count; i++) {
        Pprof__Line line = PPROF__LINE__INIT;

        line.function = function_id(builder, &frames[i]);
        line.line = frames[i].line;
        lines[i] = keep(builder, &line, sizeof line);
    }
    location.n_lines = count;
    location.lines = keep(builder, lines, count * sizeof(void *));
    append(&builder->locations, keep(builder, &location, sizeof location));
    return location.id;
}

static void add_mapping(struct builder *builder, uint32_t index)
{
    Pprof__Mapping mapping = PPROF__MAPPING__INIT;
    struct pa_module_entry module;
    char path[sizeof module.path];

    module_entry(builder->reading, index, &module);
    text_clean(path, sizeof path, module.path, sizeof module.path);
    mapping.id = index + 1;
    mapping.start = module.start;
    mapping.end = module.end;
    mapping.path = string_index(builder, path);
    mapping.build_id = string_index(builder, module_build_id(&module).text);
    append(&builder->mappings, keep(builder, &mapping, sizeof mapping));
}

static int compare_mappings(const void *first, const void *second)
{
    const Pprof__Mapping *a = *(void *const *)first;
    const Pprof__Mapping *b = *(void *const *)second;

    return COMPARE(a->start, b->start);
}

static int64_t value_of(double figure)
{
    return (int64_t)smaller(whole_number(figure), INT64_MAX);
}

static void add_sample(struct builder *builder, uint32_t site, const double figures[VALUE_COUNT])
{
    Pprof__Sample sample = PPROF__SAMPLE__INIT;
    Pprof__Label label = PPROF__LABEL__INIT;
    struct site_frame frames[SITE_FRAME_ROOM];
    uint64_t locations[SITE_FRAME_ROOM];
    int64_t values[VALUE_COUNT];
    const size_t count =
        site_describe(builder->symbols, builder->reading, site, frames, COUNT_OF(frames));

    for (size_t first = 0, last = 0; last < count; last++) {
        if (frames[last].inlined && last + 1 < count)
            continue;
        locations[sample.n_locations++] = location_id(builder, frames + first, last + 1 - first);
        first = last + 1;
    }
    sample.locations = keep(builder, locations, sample.n_locations * sizeof *locations);
    for (int i = 0; i < VALUE_COUNT; i++)
        values[i] = value_of(figures[i]);
    sample.n_values = VALUE_COUNT;
    sample.values = keep(builder, values, sizeof values);
    label.key = string_index(builder, "bytes");
    label.number =
        value_of(figures[ALLOC_OBJECTS] > 0 ? figures[ALLOC_SPACE] / figures[ALLOC_OBJECTS] : 0);
    sample.label = keep(builder, &label, sizeof label);
    append(&builder->samples, keep(builder, &sample, sizeof sample));
}

static void add_samples(struct builder *builder)
{
    const struct reading *reading = builder->reading;
    double(*figures)[VALUE_COUNT] = must_have(calloc(site_count(reading) + 1, sizeof *figures));
    struct pa_sample_entry sample;
    struct pa_site_entry site;

    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        if (sample_entry(reading, i, &sample)) {
            figures[sample.site][INUSE_OBJECTS] += (double)sample.weight / (double)sample.size;
            figures[sample.site][INUSE_SPACE] +=
                (double)sample.weight * residency_share(reading, &sample);
        }
    }
    for (uint32_t i = 0; i < site_count(reading); i++) {
        site_entry(reading, i, &site);
        if (reading_is_exact(reading) && site.size_class <= PA_SITE_LARGE) {
            figures[i][INUSE_OBJECTS] = (double)site.live_blocks;
            figures[i][INUSE_SPACE] = (double)site.live_bytes;
        }
        figures[i][ALLOC_OBJECTS] = (double)site.alloc_blocks;
        figures[i][ALLOC_SPACE] = (double)site.alloc_bytes;
        if (site.alloc_blocks != 0 || figures[i][INUSE_SPACE] > 0)
            add_sample(builder, i, figures[i]);
    }
    free(figures);
}

static Pprof__Unit *new_unit(struct builder *builder, const char *type, const char *unit_name)
{
    Pprof__Unit unit = PPROF__UNIT__INIT;

    unit.type = string_index(builder, type);
    unit.unit = string_index(builder, unit_name);
    return keep(builder, &unit, sizeof unit);
}

static void pack(struct builder *builder, struct buffer *packed)
{
    const struct reading *reading = builder->reading;
    Pprof__Profile profile = PPROF__PROFILE__INIT;
    Pprof__Unit *types[VALUE_COUNT];

    types[ALLOC_OBJECTS] = new_unit(builder, "alloc_objects", "count");
    types[ALLOC_SPACE] = new_unit(builder, "alloc_space", "bytes");
    types[INUSE_OBJECTS] = new_unit(builder, "inuse_objects", "count");
    types[INUSE_SPACE] = new_unit(builder, "inuse_space", "bytes");
    profile.n_sample_types = VALUE_COUNT;
    profile.sample_types = types;
    profile.default_sample_type = types[INUSE_SPACE]->type;
    profile.period_type = new_unit(builder, "space", "bytes");
    profile.period = (int64_t)reading->header.sample_interval;
    profile.time_ns = (int64_t)(reading->header.start_realtime_ns + reading->seen.time_ns);
    profile.n_samples = builder->samples.count;
    profile.samples = (Pprof__Sample **)builder->samples.items;
    profile.n_mappings = builder->mappings.count;
    profile.mappings = (Pprof__Mapping **)builder->mappings.items;
    profile.n_locations = builder->locations.count;
    profile.locations = (Pprof__Location **)builder->locations.items;
    profile.n_functions = builder->functions.count;
    profile.functions = (Pprof__Function **)builder->functions.items;
    profile.n_strings = builder->strings.count;
    profile.strings = (char **)builder->strings.items;
    buffer_resize(packed, pprof__profile__get_packed_size(&profile));
    pprof__profile__pack(&profile, packed->data);
}

static bool gzip(const struct buffer *plain, struct buffer *gzipped)
{
    enum { GZIP_WRAPPER = 16, MEMORY_LEVEL = 8 };
    z_stream stream = {.next_in = plain->data, .avail_in = (uInt)plain->size};

    if (plain->size > INT32_MAX ||
        deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + GZIP_WRAPPER,
                     MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        return false;
    buffer_resize(gzipped, deflateBound(&stream, plain->size));
    stream.next_out = gzipped->data;
    stream.avail_out = (uInt)gzipped->size;

    const bool whole = deflate(&stream, Z_FINISH) == Z_STREAM_END;

    buffer_resize(gzipped, stream.total_out);
    deflateEnd(&stream);
    return whole;
}

static void free_nothing(void *key)
{
    (void)key;
}

bool pprof_encode(const struct reading *reading, struct buffer *gzipped)
{
    struct builder builder = {.reading = reading, .symbols = symbols_new()};
    struct list *lists[] = {&builder.strings,  &builder.functions, &builder.locations,
                            &builder.mappings, &builder.samples,   NULL};
    struct buffer packed = {0};

    obstack_init(&builder.memory);
    string_index(&builder, "");
    for (uint32_t i = 0; i < module_count(reading); i++)
        add_mapping(&builder, i);
    add_samples(&builder);
    /* pprof takes the first mapping for the program, which lies below its libraries. */
    if (builder.mappings.count > 0)
        qsort(builder.mappings.items, builder.mappings.count, sizeof(void *), compare_mappings);
    pack(&builder, &packed);

    const bool whole = gzip(&packed, gzipped);

    buffer_free(&packed);
    for (struct list **list = lists; *list != NULL; list++) {
        tdestroy((*list)->tree, free_nothing);
        free((*list)->items);
    }
    obstack_free(&builder.memory, NULL);
    symbols_free(builder.symbols);
    return whole;
}
