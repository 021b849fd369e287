/* One pool's blocks. Hold the lock of its bin, unless a function says otherwise. */
#ifndef PYARENA_SMALL_POOL_H
#define PYARENA_SMALL_POOL_H

#include "small/tables.h"
#include "util/seal.h"

/* Expands FOR(size_class) for every class, to fill a table at compile time. */
#define PA_FOUR_CLASSES(FOR, n) FOR(n), FOR((n) + 1), FOR((n) + 2), FOR((n) + 3)
#define PA_SIXTEEN_CLASSES(FOR, n)                                                         \
    PA_FOUR_CLASSES(FOR, n), PA_FOUR_CLASSES(FOR, (n) + 4), PA_FOUR_CLASSES(FOR, (n) + 8), \
        PA_FOUR_CLASSES(FOR, (n) + 12)
#define PA_EACH_CLASS(FOR) PA_SIXTEEN_CLASSES(FOR, 0), PA_SIXTEEN_CLASSES(FOR, 16)
_Static_assert(PA_CLASSES == 32, "PA_EACH_CLASS is written out");

/* See struct pa_pool_key. */
#define PA_CLASS_RECIPROCAL(size_class) \
    ((uint32_t)((UINT64_C(1) << 32) / (((size_class) + 1) * PA_ALIGNMENT) + 1))

/* Blocks in a pool. */
extern PA_HIDDEN const uint16_t pa_class_capacity[PA_CLASSES];

PA_INLINE char *pa_pool_address(size_t index)
{
    return pa_tables.base + index * PA_POOL_SIZE;
}

PA_INLINE uint64_t *pa_free_set(size_t index)
{
    return &pa_tables.free_sets[index * PA_POOL_WORDS];
}

PA_INLINE size_t pa_released_bytes(const struct pa_pool *pool)
{
    return pa_count_bits(pool->released) * pa_page_size;
}

/* Readies a pool that came from an arena, or clears one that is going back. Neither needs a lock,
 * since no bin has the pool. */
void pa_pool_open(size_t index, size_t size_class);
void pa_pool_close(size_t index);

/* Both take up to `most` blocks, and return how many. The first lists them in rising order. Those
 * of the second lie side by side from `*first`. */
size_t pa_pool_take_freed(size_t index, void **blocks, size_t most);
size_t pa_pool_carve(size_t index, size_t size_class, char **first, size_t most);

/* Moves it between filling and draining. */
void pa_pool_set_phase(size_t index, enum pa_pool_phase phase);

/* Makes the key agree with the pool. */
void pa_pool_update_key(size_t index);

/* Tells readers of the segment about a pool that has a bin. */
PA_INLINE void pa_pool_publish_used(size_t index, size_t size_class)
{
    const struct pa_pool *pool = &pa_tables.pools[index];
    const size_t pages = pool->released != 0 ? pa_released_bytes(pool) / PA_POOL_PAGE_UNIT : 0;

    pa_pool_publish(index, PA_POOL_FIRST_CLASS + size_class,
                    pool->out | pages << PA_POOL_PAGES_SHIFT);
}

/* Adds `change`, 1 or -1, to the pool's watched blocks. */
void pa_pool_change_watch(const void *block, int change);

/* In a child: makes the pool's counts agree with its free set. */
void pa_pool_repair(size_t index);

/* These need no lock. The first aborts unless `block` starts a carved block in a page that
 * has not been released, and returns its class. */
size_t pa_pool_check_pointer(const void *block);
bool pa_pool_may_watch(const void *block);

/* Moves up to `most` blocks from the chain at `*first` into the pool's free set, and returns how
 * many. It stops at one that is another pool's, is in the set already, or has a broken seal.
 * The caller lowers `out`. */
PA_INLINE size_t pa_pool_put(size_t index, void **first, size_t most)
{
    const uintptr_t start = (uintptr_t)pa_pool_address(index);
    uint64_t *const set = pa_free_set(index);
    void *block = *first;
    size_t left = most;
    unsigned words = 0;

    do {
        const size_t place = ((uintptr_t)block - start) / PA_ALIGNMENT;

        if (place >= PA_POOL_SIZE / PA_ALIGNMENT)
            break;

        void *next = pa_seal_next(block);

        if (PA_UNLIKELY(!pa_seal_is_intact(next) || set[place / 64] >> place % 64 & 1))
            break;
        set[place / 64] |= pa_bit(place % 64);
        words |= 1U << place / 64;
        block = next;
    } while (--left != 0);
    pa_tables.pools[index].free_words |= (uint16_t)words;
    *first = block;
    return most - left;
}

#endif
