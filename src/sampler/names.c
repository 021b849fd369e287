#include "sampler/names.h"

#include <string.h>

#include "sampler/store.h"
#include "telemetry/segment.h"

/* `place` holds only while `generation` is the table's. */
struct name {
    const char *text; /* With a NUL. */
    uint32_t length;
    uint32_t generation;
    uint32_t place;
};

/* An entry is filled in before it is counted, and counted before it is indexed. */
static struct {
    uint32_t generation;
    uint32_t count;
    uint32_t published; /* Bytes. */
    size_t bytes;
    struct pa_index by_text;
    struct pa_array array;
} names;

static struct name *name_at(uint32_t number)
{
    return pa_array_at(&names.array, sizeof(struct name), number);
}

static uint32_t hash_of(const char *text, size_t length)
{
    uint64_t sum = length;
    size_t done = 0;

    for (uint64_t word; done + sizeof word <= length; done += sizeof word) {
        __builtin_memcpy(&word, text + done, sizeof word);
        sum = pa_index_hash(sum ^ word);
    }
    for (; done < length; done++)
        sum = sum << 8 ^ (uint8_t)text[done];
    return pa_index_hash(sum);
}

static PA_COLD uint32_t add(const char *text, size_t length, uint32_t hash)
{
    const uint32_t number = names.count;
    const size_t size = pa_round_up(length + 1, PA_CACHE_LINE);
    char *copy;

    if (names.bytes + size > 2 * (size_t)PA_MAX_TEXT || !pa_index_reserve(&names.by_text) ||
        !pa_array_ensure(&names.array, sizeof(struct name), number + 1) ||
        (copy = pa_store_take(size)) == NULL)
        return PA_NO_ENTRY;
    *name_at(number) =
        (struct name){memcpy(copy, text, length), (uint32_t)length, names.generation - 1, 0};
    PA_KEEP_ORDER();
    names.bytes += size;
    names.count++;
    pa_index_add(&names.by_text, hash, number);
    return number;
}

uint32_t pa_names_find(const char *text, size_t length)
{
    const uint32_t hash = hash_of(text, length);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&names.by_text, hash, &cursor)) != PA_NO_ENTRY) {
        if (name_at(number)->length == length && memcmp(name_at(number)->text, text, length) == 0)
            return number;
    }
    return add(text, length, hash);
}

uint32_t pa_names_publish(uint32_t number)
{
    struct name *name = name_at(number);

    if (name->generation == names.generation)
        return name->place;
    /* From the end, so that one that does not fit leaves nothing behind. */
    for (uint32_t i = name->length + 1; i-- > 0;) {
        char *shown = pa_segment_entry(PA_TABLE_TEXT, names.published + i);

        if (shown == NULL)
            return PA_NO_ENTRY;
        *shown = name->text[i];
    }
    name->generation = names.generation;
    name->place = names.published;
    names.published += name->length + 1;
    return name->place;
}

void pa_names_restart(void)
{
    names.generation++;
    names.published = 0;
}
