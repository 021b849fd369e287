#include "read/reading.h"

#include <string.h>

#include "base/number.h"

#define TABLE(id) (1U << PA_TABLE_##id)

const struct read_plan READ_ACCOUNT = {.tables = TABLE(HEAPS) | TABLE(ARENAS) | TABLE(COLLECTOR) |
                                                 TABLE(SITES) | TABLE(SAMPLES),
                                       .surveys = true};
const struct read_plan READ_EVERYTHING = {
    .tables = UINT32_MAX, .residency_pages = 1 << 17, .surveys = true};

enum { MIN_POOL_SIZE = 1 << 10, MAX_POOL_SIZE = 1 << 20 };

/* The sizes that entries had when their tables appeared. They only grow, so a smaller one is
 * damage; and refusing it keeps the work for each entry in proportion to the file. */
static const uint32_t first_entry_sizes[PA_SEGMENT_TABLES] = {
    [PA_TABLE_HEAPS] = 640,    [PA_TABLE_ARENAS] = 256,  [PA_TABLE_SNAPSHOTS] = 968,
    [PA_TABLE_HISTORY] = 968,  [PA_TABLE_EVENTS] = 64,   [PA_TABLE_SITES] = 64,
    [PA_TABLE_FRAMES] = 16,    [PA_TABLE_SAMPLES] = 40,  [PA_TABLE_MODULES] = 512,
    [PA_TABLE_COLLECTOR] = 64, [PA_TABLE_SECONDS] = 216, [PA_TABLE_MINUTES] = 216,
    [PA_TABLE_STACKS] = 2,     [PA_TABLE_TEXT] = 1,      [PA_TABLE_PASTS] = 392,
};

static bool is_power_of_two(uint32_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

static bool table_is_sound(const struct pa_table_header *table, uint32_t least_entry_size)
{
    if (table->count == 0)
        return true;
    return table->entry_size > 0 && table->entry_size >= least_entry_size &&
           (least_entry_size < 8 || table->entry_size % 8 == 0) &&
           is_power_of_two(table->first_count) && table->count <= table->capacity &&
           pa_table_section(table->first_count, table->count - 1) < PA_TABLE_SECTIONS;
}

bool header_check(struct pa_segment_header *header, const char *name, struct problem *problem)
{
    uint64_t total = 0;

    if (header->magic != PA_SEGMENT_MAGIC)
        return problem_set(problem, "%s: neither a pyarena segment nor a recording", name);
    if (header->version > PA_SEGMENT_VERSION)
        return problem_set(problem,
                           "%s: segment format %u is newer than this arenatop, which reads format "
                           "%d; upgrade arenatop to the library's version",
                           name, header->version, PA_SEGMENT_VERSION);
    if (header->version == 0 || header->header_size < FIRST_HEADER_SIZE ||
        !is_power_of_two(header->pool_size) || header->pool_size < MIN_POOL_SIZE ||
        header->pool_size > MAX_POOL_SIZE)
        return problem_set(problem, "%s: corrupt segment: its header makes no sense", name);
    if (header->header_size < sizeof *header)
        memset((char *)header + header->header_size, 0, sizeof *header - header->header_size);
    for (int id = 0; id < PA_SEGMENT_TABLES; id++) {
        const struct pa_table_header *table = &header->tables[id];

        total += (uint64_t)table->count * table->entry_size;
        if (!table_is_sound(table, first_entry_sizes[id]) || total > PA_SEGMENT_MAX_SIZE)
            return problem_set(problem, "%s: corrupt segment: table %d has an impossible size",
                               name, id);
    }
    return true;
}

uint32_t reading_count(const struct reading *reading, enum pa_table_id table)
{
    return reading->tables[table].size == 0 ? 0 : reading->header.tables[table].count;
}

static const uint8_t *entry_at(const struct reading *reading, enum pa_table_id table,
                               uint32_t index)
{
    return reading->tables[table].data + (size_t)index * reading->header.tables[table].entry_size;
}

void reading_entry(const struct reading *reading, enum pa_table_id table, uint32_t index,
                   void *entry, size_t size)
{
    size_t known = smaller(size, reading->header.tables[table].entry_size);

    memcpy(entry, entry_at(reading, table, index), known);
    memset((char *)entry + known, 0, size - known);
}

uint64_t ring_end(const struct reading *reading, enum pa_table_id ring)
{
    return reading->header.tables[ring].written;
}

uint64_t ring_first(const struct reading *reading, enum pa_table_id ring)
{
    return excess(ring_end(reading, ring), reading_count(reading, ring));
}

bool ring_record(const struct reading *reading, enum pa_table_id ring, uint64_t number,
                 void *record, size_t size)
{
    const struct pa_table_header *table = &reading->header.tables[ring];
    struct pa_record_header header;

    if (number < ring_first(reading, ring) || number >= ring_end(reading, ring))
        return false;
    uint32_t slot = (uint32_t)(number % table->capacity);
    if (slot >= table->count)
        return false;
    reading_entry(reading, ring, slot, &header, sizeof header);
    if (header.number != number ||
        header.checksum != pa_record_checksum(entry_at(reading, ring, slot), table->entry_size))
        return false;
    reading_entry(reading, ring, slot, record, size);
    return true;
}

bool readings_are_of_one_process(const struct reading *a, const struct reading *b)
{
    return a->header.pid == b->header.pid &&
           a->header.start_realtime_ns == b->header.start_realtime_ns &&
           a->header.arena_base == b->header.arena_base;
}

const char *process_state_name(enum process_state state)
{
    return state == PROCESS_RUNNING ? "running" : state == PROCESS_EXITED ? "exited" : "died";
}

void reading_free(struct reading *reading)
{
    for (int id = 0; id < PA_SEGMENT_TABLES; id++)
        buffer_free(&reading->tables[id]);
    for (int id = 0; id < EXTRAS; id++)
        buffer_free(&reading->extras[id]);
    memset(reading, 0, sizeof *reading);
}
