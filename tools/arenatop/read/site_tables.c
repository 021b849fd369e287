#include "read/site_tables.h"

#include <stdio.h>
#include <string.h>

#include "base/number.h"

const struct read_plan READ_SITES = {
    .tables = UINT32_MAX, .residency_pages = 1 << 22, .surveys = true};

enum { MAX_HISTORY_SHIFT = 58 };

uint32_t site_count(const struct reading *reading)
{
    return (uint32_t)smaller(reading_count(reading, PA_TABLE_SITES), SITE_LIMIT);
}

uint32_t module_count(const struct reading *reading)
{
    return (uint32_t)smaller(reading_count(reading, PA_TABLE_MODULES), MODULE_LIMIT);
}

void site_entry(const struct reading *reading, uint32_t site, struct pa_site_entry *entry)
{
    *entry = (struct pa_site_entry){0};
    if (site >= site_count(reading))
        return;
    reading_entry(reading, PA_TABLE_SITES, site, entry, sizeof *entry);

    const enum pa_table_id stacks =
        reading->header.version == 1 ? PA_TABLE_FRAMES : PA_TABLE_STACKS;
    uint64_t frames = excess(reading_count(reading, stacks), entry->first_frame);

    entry->depth = (uint16_t)smaller(smaller(entry->depth, SITE_DEPTH_LIMIT), frames);
    entry->size_class = (uint16_t)smaller(entry->size_class, PA_SITE_RESERVATION);
    if (reading->header.version == 1)
        entry->live_blocks = entry->past = entry->longest_life_ms = 0;
    else if (entry->past > reading_count(reading, PA_TABLE_PASTS))
        entry->past = PA_PAST_LOST;
}

void site_history(const struct reading *reading, uint32_t site, struct pa_site_history *history)
{
    uint8_t bytes[offsetof(struct pa_site_entry, past) + sizeof *history];

    reading_entry(reading, PA_TABLE_SITES, site, bytes, sizeof bytes);
    memcpy(history, bytes + offsetof(struct pa_site_entry, past), sizeof *history);
    history->count = (uint32_t)smaller(history->count, PA_SITE_HISTORY);
    history->shift = (uint32_t)smaller(history->shift, MAX_HISTORY_SHIFT);
}

const char *site_text(const struct reading *reading, uint32_t place, size_t *size)
{
    const struct buffer *text = &reading->tables[PA_TABLE_TEXT];

    *size = place < text->size
                ? strnlen((const char *)text->data + place, smaller(text->size - place, 1024))
                : 0;
    return *size != 0 ? (const char *)text->data + place : "";
}

struct pa_frame_entry site_frame_entry(const struct reading *reading,
                                       const struct pa_site_entry *site, uint32_t level)
{
    struct pa_frame_entry frame = {.module = PA_NO_MODULE};
    uint32_t place = site->first_frame + level;

    if (reading->header.version > 1) {
        uint16_t number;

        reading_entry(reading, PA_TABLE_STACKS, place, &number, sizeof number);
        place = number;
    }
    if (place < reading_count(reading, PA_TABLE_FRAMES))
        reading_entry(reading, PA_TABLE_FRAMES, place, &frame, sizeof frame);
    if (frame.module >= module_count(reading) && frame.module != PA_PYTHON_MODULE)
        frame.module = PA_NO_MODULE;
    return frame;
}

void module_entry(const struct reading *reading, uint32_t module, struct pa_module_entry *entry)
{
    reading_entry(reading, PA_TABLE_MODULES, module, entry, sizeof *entry);
    entry->path[sizeof entry->path - 1] = '\0';
    entry->build_id_size = (uint32_t)smaller(entry->build_id_size, sizeof entry->build_id);
}

bool sample_entry(const struct reading *reading, uint32_t index, struct pa_sample_entry *entry)
{
    reading_entry(reading, PA_TABLE_SAMPLES, index, entry, sizeof *entry);
    entry->weight = larger(entry->weight, entry->size);
    return entry->address != 0 && entry->size != 0 && entry->site < site_count(reading);
}

void site_table_write(struct reading *reading, enum pa_table_id table, uint32_t index,
                      size_t offset, const void *field, size_t size)
{
    const size_t entry_size = reading->header.tables[table].entry_size;

    memcpy(reading->tables[table].data + index * entry_size + offset, field,
           smaller(size, excess(entry_size, offset)));
}

unsigned sample_class(const struct reading *reading, const struct pa_sample_entry *sample)
{
    struct pa_site_entry site;

    site_entry(reading, sample->site, &site);
    return site.size_class;
}

struct build_id module_build_id(const struct pa_module_entry *module)
{
    struct build_id id = {""};

    for (size_t i = 0; i < module->build_id_size; i++)
        snprintf(id.text + 2 * i, 3, "%02x", module->build_id[i]);
    return id;
}
