#include "compute/site_pins.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "compute/pool.h"
#include "read/residency.h"
#include "read/site_tables.h"

struct arena_cell {
    uint64_t number;
    double unexplained; /* Resident bytes, less those of the blocks that are sure to be sampled. */
    double samples;     /* What the other samples weigh, in intervals. */
    double blocks;
    double free_bytes;
};

static uint32_t sparse_free_bytes(uint32_t word, uint32_t pool_size)
{
    if (pool_class(word) < 0)
        return 0;

    uint32_t room = pool_size - pool_size % class_size(pool_class(word));
    uint32_t resident = pool_resident_bytes(word, pool_size);
    uint32_t used = pool_used_bytes(word, pool_size);

    return used != 0 && used <= room / 2 ? (uint32_t)smaller(room, resident) - used : 0;
}

/* The word of the pool that holds the sample; a large block gives that of a released pool. */
static uint32_t pool_word(const struct reading *reading, const struct pa_sample_entry *sample)
{
    uint64_t pool = (sample->address - reading->header.arena_base) / reading->header.pool_size;
    struct pa_arena_entry arena;

    if (pool / PA_SEGMENT_ARENA_POOLS >= reading_count(reading, PA_TABLE_ARENAS))
        return 0;
    reading_entry(reading, PA_TABLE_ARENAS, (uint32_t)(pool / PA_SEGMENT_ARENA_POOLS), &arena,
                  sizeof arena);
    return arena.pools[pool % PA_SEGMENT_ARENA_POOLS];
}

static double unscaled_share(uint32_t word, uint32_t pool_size,
                             const struct pa_sample_entry *sample)
{
    uint32_t free_bytes = sparse_free_bytes(word, pool_size);

    if (free_bytes == 0)
        return 0;
    return (double)sample->weight / (double)sample->size * free_bytes / (word & PA_POOL_FILL_MASK);
}

/* The first from that address on, or the end. */
static struct arena_cell *cell_from(const struct pins *pins, uint64_t address)
{
    size_t low = 0;

    for (size_t high = pins->cell_count; low < high;) {
        const size_t middle = low + (high - low) / 2;

        if (pins->cells[middle].number < address >> CELL_SHIFT)
            low = middle + 1;
        else
            high = middle;
    }
    return pins->cells + low;
}

static struct arena_cell *cell_of(const struct pins *pins, const struct reading *reading,
                                  const struct pa_sample_entry *sample)
{
    if (pins->cell_count == 0 || sample_class(reading, sample) != PA_SITE_LARGE)
        return NULL;

    struct arena_cell *cell = cell_from(pins, sample->address);

    return cell < pins->cells + pins->cell_count && cell->number == sample->address >> CELL_SHIFT
               ? cell
               : NULL;
}

/* Returns their resident bytes. */
static double read_cells(struct pins *pins, const struct buffer *stored)
{
    struct cell_pages pages;
    double sum = 0;

    pins->cells = must_have(calloc(stored->size / sizeof pages + 1, sizeof *pins->cells));
    for (size_t at = 0; at + sizeof pages <= stored->size; at += sizeof pages) {
        memcpy(&pages, stored->data + at, sizeof pages);
        if (pins->cell_count == 0 || pages.number > pins->cells[pins->cell_count - 1].number)
            pins->cells[pins->cell_count++].number = pages.number;
        pins->cells[pins->cell_count - 1].unexplained += (double)pages.bytes;
        sum += (double)pages.bytes;
    }
    return sum;
}

static void add_to_cell(const struct pins *pins, struct arena_cell *cell,
                        const struct reading *reading, const struct pa_sample_entry *sample)
{
    const uint64_t end = sample->address + sample->size;
    const double interval = (double)larger(reading->header.sample_interval, 1);
    const double resident = residency_share(reading, sample);

    cell->blocks += (double)sample->weight / (double)sample->size;
    if ((double)sample->size < interval) {
        cell->samples += (double)sample->weight * resident / interval;
        return;
    }
    for (int spanned = 0; spanned < 64 && cell < pins->cells + pins->cell_count; spanned++, cell++)
        cell->unexplained -=
            resident * (double)excess(smaller(end, (cell->number + 1) << CELL_SHIFT),
                                      larger(sample->address, cell->number << CELL_SHIFT));
}

/* glibc does not say where its holes are, but a cell that is mostly holes has few samples for its
 * resident bytes. So can a full one, by chance. Each cell counts by the odds that it is a quarter
 * live rather than wholly, given its samples and how much of all the arenas is free. */
static void measure_holes(struct pins *pins, const struct reading *reading)
{
    const double resident = read_cells(pins, &reading->extras[EXTRA_CELLS]);
    const double interval = (double)larger(reading->header.sample_interval, 1);
    struct pa_sample_entry sample;

    pins->free_bytes[PA_SITE_LARGE] = reading->seen.survey.resident[USE_LARGE_FREE];

    const double prior = fmin((double)pins->free_bytes[PA_SITE_LARGE] / fmax(resident, 1), 0.99);

    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        struct arena_cell *cell =
            sample_entry(reading, i, &sample) ? cell_of(pins, reading, &sample) : NULL;

        if (cell != NULL)
            add_to_cell(pins, cell, reading, &sample);
    }
    for (struct arena_cell *cell = pins->cells; cell < pins->cells + pins->cell_count; cell++) {
        const double bytes = fmax(cell->unexplained, 0);
        const double against = exp(fmin(cell->samples * log(4) - 0.75 * bytes / interval, 50));

        if (cell->blocks > 0 && prior > 0)
            cell->free_bytes = 0.75 * bytes * prior / (prior + (1 - prior) * against);
        pins->sampled[PA_SITE_LARGE] += cell->free_bytes;
    }
    /* Survivors are few, so many cells have no sample. But a doubtful few must not get it all. */
    if (pins->sampled[PA_SITE_LARGE] > 0)
        pins->sampled[PA_SITE_LARGE] =
            fmax(pins->sampled[PA_SITE_LARGE], (double)pins->free_bytes[PA_SITE_LARGE] / 8);
}

void pins_measure(struct pins *pins, const struct reading *reading)
{
    const uint32_t pool_size = reading->header.pool_size;
    struct pa_arena_entry arena;
    struct pa_sample_entry sample;

    *pins = (struct pins){0};
    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_ARENAS); i++) {
        reading_entry(reading, PA_TABLE_ARENAS, i, &arena, sizeof arena);
        for (int pool = 0; pool < PA_SEGMENT_ARENA_POOLS; pool++) {
            uint32_t word = arena.pools[pool];

            if (pool_class(word) >= 0)
                pins->free_bytes[pool_class(word)] += sparse_free_bytes(word, pool_size);
        }
    }
    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
        uint32_t word = sample_entry(reading, i, &sample) ? pool_word(reading, &sample) : 0;

        if (pool_class(word) >= 0)
            pins->sampled[pool_class(word)] += unscaled_share(word, pool_size, &sample);
    }
    measure_holes(pins, reading);
}

void pins_free(struct pins *pins)
{
    free(pins->cells);
}

double pins_share(const struct pins *pins, const struct reading *reading,
                  const struct pa_sample_entry *sample)
{
    if (pins->cells == NULL)
        return 0;

    const struct arena_cell *cell = cell_of(pins, reading, sample);
    const uint32_t word = pool_word(reading, sample);
    const int size_class = cell != NULL ? PA_SITE_LARGE : pool_class(word);
    const double share = cell != NULL ? cell->free_bytes * (double)sample->weight /
                                            (double)sample->size / cell->blocks
                                      : unscaled_share(word, reading->header.pool_size, sample);

    if (share <= 0)
        return 0;
    return share / pins->sampled[size_class] * (double)pins->free_bytes[size_class];
}
