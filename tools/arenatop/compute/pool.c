#include "compute/pool.h"

_Static_assert(POOL_EMPTY == PA_POOL_EMPTY - PA_POOL_FIRST_CLASS, "pool_class subtracts");
_Static_assert(POOL_RELEASED == PA_POOL_RELEASED - PA_POOL_FIRST_CLASS, "pool_class subtracts");

void arena_account_of(struct arena_account *arena, const struct reading *reading, uint32_t index)
{
    const uint32_t pool_size = reading->header.pool_size;
    uint8_t pools_by_class[PA_SEGMENT_CLASSES] = {0};
    struct pa_arena_entry entry;
    uint8_t most = 0;

    reading_entry(reading, PA_TABLE_ARENAS, index, &entry, sizeof entry);
    *arena = (struct arena_account){
        .address =
            reading->header.arena_base + (uint64_t)index * pool_size * PA_SEGMENT_ARENA_POOLS,
        .main_class = POOL_EMPTY,
    };
    for (int i = 0; i < PA_SEGMENT_ARENA_POOLS; i++) {
        int size_class = pool_class(entry.pools[i]);

        arena->released_pools += size_class == POOL_RELEASED;
        arena->empty_pools += size_class == POOL_EMPTY;
        if (size_class < 0)
            continue;
        arena->used_pools++;
        arena->used_bytes += pool_used_bytes(entry.pools[i], pool_size);
        arena->resident_bytes += pool_resident_bytes(entry.pools[i], pool_size);
        if (++pools_by_class[size_class] > most) {
            most = pools_by_class[size_class];
            arena->main_class = size_class;
        }
    }
}

void patch_add_pools(struct patch *patch, const struct reading *reading, uint64_t first,
                     uint64_t end)
{
    struct pa_arena_entry arena = {0};

    for (uint64_t pool = first; pool < end; pool++) {
        if (pool == first || pool % PA_SEGMENT_ARENA_POOLS == 0)
            reading_entry(reading, PA_TABLE_ARENAS, (uint32_t)(pool / PA_SEGMENT_ARENA_POOLS),
                          &arena, sizeof arena);

        uint32_t word = arena.pools[pool % PA_SEGMENT_ARENA_POOLS];
        int size_class = pool_class(word);
        patch->empty_pools += size_class == POOL_EMPTY;
        if (size_class < 0)
            continue;
        patch->used_pools++;
        patch->used_bytes += pool_used_bytes(word, reading->header.pool_size);
        patch->resident_bytes += pool_resident_bytes(word, reading->header.pool_size);
        if (++patch->by_class[size_class] > patch->by_class[patch->main_class])
            patch->main_class = size_class;
    }
}
