/* A hash index from 32-bit hashes to the numbers of entries, with linear probing. Its user compares
 * the keys. The sampler's lock guards every call but those that say otherwise. */
#ifndef PYARENA_SAMPLER_INDEX_H
#define PYARENA_SAMPLER_INDEX_H

#include "os/compiler.h"

#define PA_NO_ENTRY UINT32_MAX

/* A slot is 0, or a hash in the high half and an entry's number plus one in the low half. At most
 * a quarter are in use. Outgrown slots stay mapped and unchanged, for readers without the lock. */
struct pa_slots {
    uint32_t mask;
    uint32_t moves; /* Odd while slots are being moved, which could hide one from a reader. */
    uint64_t slots[];
};

/* All zero is an empty index. */
struct pa_index {
    struct pa_slots *table;
    uint32_t count;
};

/* Makes room for one more entry. */
bool pa_index_reserve(struct pa_index *index);
void pa_index_add(struct pa_index *index, uint32_t hash, uint32_t entry);
void pa_index_remove(struct pa_index *index, uint32_t hash, uint32_t entry);

/* Only while there is one thread. */
void pa_index_clear(struct pa_index *index);

PA_INLINE uint32_t pa_index_hash(uint64_t key)
{
    const unsigned __int128 product = (unsigned __int128)key * UINT64_C(0xd1342543de82ef95);

    return (uint32_t)(product >> 64) ^ (uint32_t)(product >> 32);
}

PA_INLINE uint32_t pa_slot_hash(uint64_t slot)
{
    return (uint32_t)(slot >> 32);
}

/* The next entry with this hash, or PA_NO_ENTRY. `*cursor` starts out as the hash. */
PA_INLINE uint32_t pa_index_next(const struct pa_index *index, uint32_t hash, uint32_t *cursor)
{
    const struct pa_slots *table = index->table;

    while (table != NULL) {
        const uint64_t slot = table->slots[(*cursor)++ & table->mask];

        if (slot == 0 || pa_slot_hash(slot) == hash)
            return (uint32_t)slot - 1;
    }
    return PA_NO_ENTRY;
}

/* A first look, which settles most cases, and takes no lock. Moving slots never empties the place
 * where a search for an entry starts. */
PA_INLINE bool pa_index_plainly_lacks(const struct pa_index *index, uint32_t hash)
{
    /* Acquire: pairs with the release in grow. */
    const struct pa_slots *table = __atomic_load_n(&index->table, __ATOMIC_ACQUIRE);

    return PA_UNLIKELY(table == NULL) || PA_PEEK_FAST(table->slots[hash & table->mask]) == 0;
}

/* True only if no entry with this hash was there throughout the call. Takes no lock. */
PA_INLINE bool pa_index_lacks(const struct pa_index *index, uint32_t hash)
{
    /* Acquire: pairs with the release in grow. */
    const struct pa_slots *table = __atomic_load_n(&index->table, __ATOMIC_ACQUIRE);

    if (table == NULL)
        return true;

    /* These acquires pair with the releases in close_hole: whoever sees a moved slot then sees
     * that `moves` has changed. */
    const uint32_t moves = __atomic_load_n(&table->moves, __ATOMIC_ACQUIRE);

    for (uint32_t place = hash;; place++) {
        const uint64_t slot = __atomic_load_n(&table->slots[place & table->mask], __ATOMIC_ACQUIRE);

        if (slot == 0)
            return moves % 2 == 0 && moves == PA_PEEK(table->moves);
        if (pa_slot_hash(slot) == hash)
            return false;
    }
}

#endif
