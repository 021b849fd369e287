#include "small/pool.h"

#include <string.h>

#include "util/misuse.h"

#define CAPACITY(size_class) (PA_POOL_SIZE / (((size_class) + 1) * PA_ALIGNMENT))

const uint16_t pa_class_capacity[PA_CLASSES] = {PA_EACH_CLASS(CAPACITY)};
static const uint32_t reciprocals[PA_CLASSES] = {PA_EACH_CLASS(PA_CLASS_RECIPROCAL)};

static uint32_t limit_for(size_t carved, size_t size_class)
{
    return (uint32_t)(carved * pa_class_size(size_class)) * reciprocals[size_class];
}

void pa_pool_update_key(size_t index)
{
    const struct pa_pool *pool = &pa_tables.pools[index];
    struct pa_pool_key *key = &pa_tables.keys[index];

    PA_POKE(key->list, (uint8_t)(key->size_class +
                                 (pool->phase >= PA_POOL_DRAINING ? PA_FIRST_HOMEWARD_LIST : 0)));
    if (pool->watch_count > 1 || pool->released != 0) {
        PA_POKE(key->limit, 0);
        return;
    }
    PA_POKE(key->watched, pool->watch_count == 1 ? pool->watch_sum : (uint16_t)PA_NOT_WATCHED);
    /* Release: a free that acquires this limit must also see which block is watched. */
    __atomic_store_n(&key->limit, limit_for(pool->carved, key->size_class), __ATOMIC_RELEASE);
}

void pa_pool_open(size_t index, size_t size_class)
{
    PA_ASSERT(pa_tables.pools[index].bin == 0 && pa_tables.keys[index].limit == 0);
    pa_tables.pools[index].free_words = 0;
    pa_tables.pools[index].watch_count = 0;
    pa_tables.pools[index].watch_sum = 0;
    PA_POKE(pa_tables.pools[index].phase, PA_POOL_FILLING);
    pa_tables.keys[index] = (struct pa_pool_key){
        .watched = PA_NOT_WATCHED, .size_class = (uint8_t)size_class, .list = (uint8_t)size_class};
}

void pa_pool_set_phase(size_t index, enum pa_pool_phase phase)
{
    PA_POKE(pa_tables.pools[index].phase, (uint8_t)phase);
    pa_pool_update_key(index);
}

void pa_pool_close(size_t index)
{
    PA_ASSERT(pa_tables.pools[index].bin == 0 && pa_tables.pools[index].out == 0);
    PA_POKE(pa_tables.keys[index].limit, 0);
    PA_POKE(pa_tables.pools[index].carved, 0);
    PA_POKE(pa_tables.pools[index].released, 0);
    PA_POKE(pa_tables.pools[index].phase, PA_POOL_FILLING);
    memset(pa_free_set(index), 0, PA_POOL_WORDS * sizeof(uint64_t));
    pa_pool_publish(index, PA_POOL_EMPTY, 0);
}

size_t pa_pool_take_freed(size_t index, void **blocks, size_t most)
{
    struct pa_pool *pool = &pa_tables.pools[index];
    unsigned words = pool->free_words;
    size_t count = 0;

    while (words != 0 && count < most) {
        const size_t position = pa_lowest_bit(words);
        char *start = pa_pool_address(index) + position * 64 * PA_ALIGNMENT;
        uint64_t bits = pa_free_set(index)[position];

        do {
            char *block = start + pa_lowest_bit(bits) * PA_ALIGNMENT;

            /* It may have been free for long, or freed on another core. */
            __builtin_prefetch(block, 1);
            blocks[count++] = block;
            bits &= bits - 1;
        } while (bits != 0 && count < most);
        pa_free_set(index)[position] = bits;
        if (bits == 0)
            words &= words - 1;
    }
    pool->free_words = (uint16_t)words;
    pool->out = (uint16_t)(pool->out + count);
    return count;
}

size_t pa_pool_carve(size_t index, size_t size_class, char **first, size_t most)
{
    struct pa_pool *pool = &pa_tables.pools[index];
    const size_t count = PA_MIN(most, (size_t)pa_class_capacity[size_class] - pool->carved);

    if (count == 0)
        return 0;
    *first = pa_pool_address(index) + pool->carved * pa_class_size(size_class);
    PA_POKE(pool->carved, (uint16_t)(pool->carved + count));
    pool->out = (uint16_t)(pool->out + count);
    pa_pool_update_key(index);
    return count;
}

void pa_pool_change_watch(const void *block, int change)
{
    const size_t index = pa_pool_index(block);
    struct pa_pool *pool = &pa_tables.pools[index];

    PA_POKE(pool->watch_count, (uint16_t)(pool->watch_count + change));
    pool->watch_sum ^= (uint16_t)(uintptr_t)block;
    pa_pool_update_key(index);
}

bool pa_pool_may_watch(const void *block)
{
    const struct pa_pool_key *key = &pa_tables.keys[pa_pool_index(block)];

    /* Acquire: pairs with the release in pa_pool_update_key. */
    if (__atomic_load_n(&key->limit, __ATOMIC_ACQUIRE) == 0)
        return PA_PEEK(pa_tables.pools[pa_pool_index(block)].watch_count) != 0;
    return PA_PEEK(key->watched) == (uint16_t)(uintptr_t)block;
}

size_t pa_pool_check_pointer(const void *block)
{
    const size_t index = pa_pool_index(block);
    const struct pa_pool *pool = &pa_tables.pools[index];
    const size_t size_class = pa_tables.keys[index].size_class;
    const size_t size = pa_class_size(size_class);
    const uint32_t offset = (uint32_t)((uintptr_t)block % PA_POOL_SIZE);
    const size_t carved = PA_PEEK(pool->carved);
    const unsigned released = PA_PEEK(pool->released);

    if (PA_LIKELY(offset * reciprocals[size_class] < limit_for(carved, size_class))) {
        if (PA_UNLIKELY(released != 0) && (released >> offset / pa_page_size & 1) != 0)
            pa_misuse("double free", block, size);
        return size_class;
    }
    if (PA_PEEK(pool->phase) == PA_POOL_NEVER_USED)
        pa_misuse("invalid pointer, into a pool that is not in use", block, PA_MISUSE_NO_CLASS);
    if (carved == 0)
        pa_misuse("double free or invalid pointer, into a pool that is not in use", block, size);
    if (offset % size != 0)
        pa_misuse("invalid pointer, into the middle of a block", block, size);
    pa_misuse("double free or invalid pointer, to a block that is not in use", block, size);
}

void pa_pool_repair(size_t index)
{
    struct pa_pool *pool = &pa_tables.pools[index];
    unsigned words = 0;
    unsigned free_blocks = 0;

    for (unsigned position = 0; position < PA_POOL_WORDS; position++) {
        free_blocks += pa_count_bits(pa_free_set(index)[position]);
        words |= (unsigned)(pa_free_set(index)[position] != 0) << position;
    }
    pool->free_words = (uint16_t)words;
    pool->out = (uint16_t)(pool->carved - free_blocks);
    pa_pool_update_key(index);
}
