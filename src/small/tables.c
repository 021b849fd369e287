#include "small/tables.h"

#include "os/region.h"
#include "telemetry/segment.h"

enum { ARENAS, POOLS, KEYS, FREE_SETS, BLOCKS, REGIONS };

static const size_t bytes_per_arena[REGIONS] = {
    [ARENAS] = sizeof(struct pa_arena),
    [POOLS] = PA_ARENA_POOLS * sizeof(struct pa_pool),
    [KEYS] = PA_ARENA_POOLS * sizeof(struct pa_pool_key),
    [FREE_SETS] = sizeof(uint64_t) * PA_ARENA_POOLS * PA_POOL_WORDS,
    [BLOCKS] = PA_ARENA_SIZE,
};

static struct pa_region regions[REGIONS];
struct pa_tables pa_tables;
size_t pa_shard_count;

void pa_tables_init(void)
{
    for (size_t i = 0; i < REGIONS; i++)
        pa_region_init(&regions[i], PA_MAX_ARENAS * bytes_per_arena[i]);
    pa_tables.arenas = (void *)regions[ARENAS].base;
    pa_tables.pools = (void *)regions[POOLS].base;
    pa_tables.keys = (void *)regions[KEYS].base;
    pa_tables.free_sets = (void *)regions[FREE_SETS].base;
    pa_tables.base = regions[BLOCKS].base;
}

bool pa_tables_ensure(size_t count)
{
    for (size_t i = 0; i < REGIONS; i++) {
        if (!pa_region_ensure(&regions[i], count * bytes_per_arena[i]))
            return false;
    }
    return true;
}

void pa_tables_shrink(size_t count)
{
    pa_region_shrink(&regions[BLOCKS], count * PA_ARENA_SIZE);
}
