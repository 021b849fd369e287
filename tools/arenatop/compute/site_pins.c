#include "compute/site_pins.h"

#include "compute/pool.h"
#include "read/site_tables.h"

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
}

double pins_share(const struct pins *pins, const struct reading *reading,
                  const struct pa_sample_entry *sample)
{
    uint32_t word = pool_word(reading, sample);
    double share = unscaled_share(word, reading->header.pool_size, sample);

    if (share <= 0)
        return 0;
    return share / pins->sampled[pool_class(word)] * (double)pins->free_bytes[pool_class(word)];
}
