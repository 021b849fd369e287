#include "names/answers.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"

struct known_module {
    uint64_t identity;
    bool is_missing; /* For the present resolver. */
};

/* A recording's names are a series of these. After each come its places: a line of 4 bytes, then a
 * function and a file, each with a NUL. The first has no places, and only says that there are
 * names. */
struct stored_answer {
    uint32_t module;
    uint32_t count;
    uint64_t offset;
};

static int compare_texts(const void *a, const void *b)
{
    return strcmp(a, b);
}

const char *answers_keep_text(struct answers *answers, const char *raw, size_t raw_size)
{
    char clean[NAME_ROOM];

    text_clean(clean, sizeof clean, raw, raw_size);

    const char **kept = tfind(clean, &answers->texts, compare_texts);

    if (kept == NULL)
        kept = must_have(tsearch(must_have(strdup(clean)), &answers->texts, compare_texts));
    return *kept;
}

static uint64_t identity_of(const struct reading *reading, uint32_t module)
{
    struct pa_module_entry entry;

    module_entry(reading, module, &entry);
    /* Without a build id, only the same process is sure to have the same file. */
    entry.bias = entry.build_id_size != 0 ? 0 : reading->header.start_realtime_ns;
    entry.end -= entry.start;
    return pa_record_checksum(&entry, sizeof entry);
}

static uint32_t number_of(struct answers *answers, const struct reading *reading, uint32_t module)
{
    const uint64_t identity = identity_of(reading, module);
    uint32_t number = 0;

    while (number < answers->module_count && answers->modules[number].identity != identity)
        number++;
    if (number == answers->module_count) {
        answers->modules = array_reserve(answers->modules, &answers->module_room, number + 1,
                                         sizeof *answers->modules);
        answers->modules[answers->module_count++] = (struct known_module){identity, false};
    }
    return number;
}

static int compare_answers(const void *first, const void *second)
{
    const struct known_answer *a = first;
    const struct known_answer *b = second;

    return a->offset != b->offset ? COMPARE(a->offset, b->offset) : COMPARE(a->module, b->module);
}

static const struct known_answer *look_up(const struct answers *answers, uint32_t number,
                                          uint64_t offset)
{
    const struct known_answer **known =
        tfind(&(struct known_answer){.module = number, .offset = offset}, &answers->known,
              compare_answers);

    return known != NULL ? *known : NULL;
}

/* Keeps `answers->answer`. */
static void keep(struct answers *answers, uint32_t number, uint64_t offset)
{
    const struct answer *answer = &answers->answer;

    if (answer->count == 0 || look_up(answers, number, offset) != NULL)
        return;

    struct known_answer *known =
        must_have(malloc(sizeof *known + answer->count * sizeof *known->places));

    *known = (struct known_answer){number, answer->count, offset};
    for (uint32_t i = 0; i < answer->count; i++)
        known->places[i] = (struct known_place){
            answers_keep_text(answers, answer->places[i].function, NAME_ROOM),
            answers_keep_text(answers, answer->places[i].file, NAME_ROOM), answer->places[i].line};
    must_have(tsearch(known, &answers->known, compare_answers));
}

static bool take_bytes(const struct buffer *names, uint64_t *at, void *value, size_t size)
{
    if (*at + size > names->size)
        return false;
    memcpy(value, names->data + *at, size);
    *at += size;
    return true;
}

static bool take_text(const struct buffer *names, uint64_t *at, char text[NAME_ROOM])
{
    const size_t length =
        strnlen((const char *)names->data + *at, smaller(names->size - *at, NAME_ROOM - 1));

    return take_bytes(names, at, text, length + 1);
}

static bool take_answer(const struct buffer *names, uint64_t *at, struct stored_answer *stored,
                        struct answer *answer)
{
    if (!take_bytes(names, at, stored, sizeof *stored) || stored->count > INLINE_LIMIT)
        return false;
    answer->count = stored->count;
    for (struct place *place = answer->places; place < answer->places + answer->count; place++) {
        if (!take_bytes(names, at, &place->line, sizeof place->line) ||
            !take_text(names, at, place->function) || !take_text(names, at, place->file))
            return false;
    }
    return true;
}

static void learn_stored_names(struct answers *answers, const struct reading *reading)
{
    const struct buffer *names = &reading->extras[EXTRA_NAMES];
    uint64_t *learned = answers->learned;
    struct stored_answer stored;

    if (learned[0] != reading->header.start_realtime_ns || learned[1] != reading->header.pid)
        learned[2] = 0;
    learned[0] = reading->header.start_realtime_ns;
    learned[1] = reading->header.pid;
    while (take_answer(names, &learned[2], &stored, &answers->answer)) {
        if (stored.module < module_count(reading))
            keep(answers, number_of(answers, reading, stored.module), stored.offset);
    }
    learned[2] = larger(learned[2], names->size);
}

/* Loading a big program's names takes a while, so the processes of a service share a resolver. */
static void ask(struct answers *answers, const struct reading *reading, uint32_t module,
                uint32_t number, uint64_t offset)
{
    const uint32_t program = reading->header.program_module - 1;
    const uint64_t served[] = {reading->author, reading->header.pid_namespace,
                               program < module_count(reading) ? identity_of(reading, program)
                                                               : reading->header.start_realtime_ns};

    if (memcmp(served, answers->served, sizeof served) != 0) {
        memcpy(answers->served, served, sizeof served);
        resolver_stop(&answers->resolver);
        answers->resolver.failures = 0;
        for (size_t i = 0; i < answers->module_count; i++)
            answers->modules[i].is_missing = false;
    }
    if (answers->modules[number].is_missing || number >= MODULE_LIMIT)
        return;
    resolver_ask(&answers->resolver, reading, module, number, offset, &answers->answer);
    answers->modules[number].is_missing = answers->answer.count == 0;
    keep(answers, number, offset);
}

const struct known_answer *answers_find(struct answers *answers, const struct reading *reading,
                                        uint32_t module, uint64_t offset)
{
    const uint32_t number = number_of(answers, reading, module);

    if (look_up(answers, number, offset) == NULL) {
        if (reading->extras[EXTRA_NAMES].size != 0)
            learn_stored_names(answers, reading);
        else
            ask(answers, reading, module, number, offset);
    }
    return look_up(answers, number, offset);
}

static void store_frame(struct answers *answers, struct buffer *bytes,
                        const struct reading *reading, struct pa_frame_entry frame)
{
    struct pa_module_entry module;

    module_entry(reading, frame.module, &module);

    const uint64_t offset = frame.address - 1 - module.bias;
    const struct known_answer *known = answers_find(answers, reading, frame.module, offset);

    if (known == NULL)
        return;
    buffer_append(bytes, &(struct stored_answer){frame.module, known->count, offset},
                  sizeof(struct stored_answer));
    for (const struct known_place *place = known->places; place < known->places + known->count;
         place++) {
        buffer_append(bytes, &place->line, sizeof place->line);
        buffer_append(bytes, place->function, strlen(place->function) + 1);
        buffer_append(bytes, place->file, strlen(place->file) + 1);
    }
}

void answers_store(struct answers *answers, struct stored_names *stored, struct reading *reading)
{
    const uint64_t process = reading->header.start_realtime_ns ^ reading->header.arena_base ^
                             (uint64_t)reading->header.pid << 40;
    const uint32_t count = reading_count(reading, PA_TABLE_FRAMES);
    struct pa_frame_entry frame;

    if (stored->bytes.size == 0 || stored->process != process) {
        *stored = (struct stored_names){{stored->bytes.data, 0, stored->bytes.room}, process, 0};
        buffer_extend(&stored->bytes, sizeof(struct stored_answer));
    }
    buffer_resize(&reading->extras[EXTRA_NAMES], 0);
    for (; stored->frames < count; stored->frames++) {
        reading_entry(reading, PA_TABLE_FRAMES, stored->frames, &frame, sizeof frame);
        /* The process is still writing it. */
        if (frame.address == 0 && stored->frames + 1 == count)
            break;
        if (frame.module < module_count(reading))
            store_frame(answers, &stored->bytes, reading, frame);
    }
    buffer_append(&reading->extras[EXTRA_NAMES], stored->bytes.data, stored->bytes.size);
}

void answers_free(struct answers *answers)
{
    resolver_stop(&answers->resolver);
    tdestroy(answers->known, free);
    tdestroy(answers->texts, free);
    free(answers->modules);
}
