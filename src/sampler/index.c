#include "sampler/index.h"

#include <string.h>

#include "sampler/store.h"

/* Every free of a large block looks in an index, and is quickest when it meets an empty slot. So a
 * table that is still small is kept sparser. */
enum { FIRST_SLOTS = 32, SLOTS_PER_ENTRY = 4, SPARSE_SLOTS = 2048, SPARSE_SLOTS_PER_ENTRY = 16 };

static uint64_t slot_for(uint32_t hash, uint32_t entry)
{
    return (uint64_t)hash << 32 | (entry + 1);
}

static void put(struct pa_slots *table, uint64_t slot)
{
    uint32_t place = pa_slot_hash(slot) & table->mask;

    while (table->slots[place] != 0)
        place = (place + 1) & table->mask;
    PA_POKE(table->slots[place], slot);
}

static PA_COLD bool grow(struct pa_index *index)
{
    const struct pa_slots *old = index->table;
    const uint32_t old_size = old == NULL ? 0 : old->mask + 1;
    const uint32_t size = PA_MAX(2 * old_size, (uint32_t)FIRST_SLOTS);
    struct pa_slots *table = pa_store_take(sizeof *table + size * sizeof table->slots[0]);

    if (table == NULL)
        return false;
    table->mask = size - 1;
    for (uint32_t place = 0; place < old_size; place++) {
        if (old->slots[place] != 0)
            put(table, old->slots[place]);
    }
    /* Release: pairs with the acquire in pa_index_lacks. */
    __atomic_store_n(&index->table, table, __ATOMIC_RELEASE);
    return true;
}

bool pa_index_reserve(struct pa_index *index)
{
    const uint32_t slots = index->table == NULL ? 0 : index->table->mask + 1;
    const uint32_t per_entry = slots < SPARSE_SLOTS ? SPARSE_SLOTS_PER_ENTRY : SLOTS_PER_ENTRY;

    return index->count * per_entry < slots || grow(index);
}

void pa_index_add(struct pa_index *index, uint32_t hash, uint32_t entry)
{
    index->count++;
    PA_KEEP_ORDER();
    put(index->table, slot_for(hash, entry));
}

/* Fills the hole with the later slots that had been pushed past it. The releases pair with the
 * acquires in pa_index_lacks. */
static void close_hole(struct pa_slots *table, uint32_t hole)
{
    const uint32_t mask = table->mask;

    PA_POKE(table->moves, table->moves + 1);
    for (uint32_t place = (hole + 1) & mask; table->slots[place] != 0; place = (place + 1) & mask) {
        const uint64_t slot = table->slots[place];

        if (((place - pa_slot_hash(slot)) & mask) >= ((place - hole) & mask)) {
            __atomic_store_n(&table->slots[hole], slot, __ATOMIC_RELEASE);
            hole = place;
        }
    }
    __atomic_store_n(&table->slots[hole], 0, __ATOMIC_RELEASE);
    __atomic_store_n(&table->moves, table->moves + 1, __ATOMIC_RELEASE);
}

void pa_index_remove(struct pa_index *index, uint32_t hash, uint32_t entry)
{
    struct pa_slots *table = index->table;
    uint32_t place = hash & table->mask;

    while (table->slots[place] != slot_for(hash, entry))
        place = (place + 1) & table->mask;
    if (table->slots[(place + 1) & table->mask] == 0)
        PA_POKE(table->slots[place], 0);
    else
        close_hole(table, place);
    index->count--;
}

void pa_index_clear(struct pa_index *index)
{
    struct pa_slots *table = index->table;

    index->count = 0;
    if (table != NULL) {
        table->moves = 0;
        memset(table->slots, 0, (table->mask + (size_t)1) * sizeof table->slots[0]);
    }
}
