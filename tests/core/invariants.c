/* The invariants that stand beside the structs of arenas, pools and bins, executed. */
#include <string.h>

#include "harness.h"
#include "small/bin.h"
#include "small/pool.h"
#include "small/queues.h"
#include "small/stash.h"
#include "telemetry/segment.h"

struct bin_sum {
    size_t pools;
    size_t used[PA_FILL_RANKS];
    size_t out;
    size_t released_pages;
};

static struct bin_sum bin_sums[PA_COUNT_OF(pa_bins)];

static size_t length_of(const struct pa_list *list)
{
    size_t length = 0;

    for (const struct pa_link *link = list->first; link != NULL; link = link->next) {
        REQUIRE(link->next->previous == link);
        length++;
        if (link->next == list->first)
            break;
    }
    return length;
}

static void check_published(size_t index, size_t kind, size_t fill)
{
    const uint32_t arena = (uint32_t)(index / PA_ARENA_POOLS);

    if (!pa_segment_exists() || arena >= pa_segment->tables[PA_TABLE_ARENAS].count)
        return;

    const struct pa_arena_entry *entry = pa_segment_entry(PA_TABLE_ARENAS, arena);

    REQUIRE(entry->pools[index % PA_ARENA_POOLS] == (kind << PA_POOL_KIND_SHIFT | fill));
}

static bool is_released(size_t index, size_t offset)
{
    return (pa_tables.pools[index].released >> offset / pa_page_size & 1) != 0;
}

static void check_released_pages_are_free(size_t index, size_t size, size_t carved)
{
    for (size_t offset = 0; offset < carved * size; offset += size) {
        const size_t place = offset / PA_ALIGNMENT;

        REQUIRE((!is_released(index, offset) && !is_released(index, offset + size - 1)) ||
                (pa_free_set(index)[place / 64] >> place % 64 & 1) != 0);
    }
}

static size_t check_free_set(size_t index, size_t size, size_t carved)
{
    const char *start = pa_tables.base + index * PA_POOL_SIZE;
    size_t count = 0;

    for (size_t word = 0; word < PA_POOL_WORDS; word++) {
        uint64_t bits = pa_tables.free_sets[index * PA_POOL_WORDS + word];

        REQUIRE(carved == 0 || (bits != 0) == (pa_tables.pools[index].free_words >> word & 1));
        for (; bits != 0; bits &= bits - 1, count++) {
            const size_t offset = (word * 64 + pa_lowest_bit(bits)) * PA_ALIGNMENT;

            REQUIRE(offset % size == 0 && offset / size < carved);
            REQUIRE(is_released(index, offset) || pa_is_sealed(start + offset));
        }
    }
    return count;
}

static void check_pool_in_use(size_t index)
{
    const struct pa_pool *pool = &pa_tables.pools[index];
    const struct pa_pool_key *key = &pa_tables.keys[index];
    const size_t size = pa_class_size(key->size_class);
    const size_t capacity = PA_POOL_SIZE / size;
    const size_t pages = pa_released_bytes(pool) / PA_POOL_PAGE_UNIT;
    const size_t rank = pa_fill_rank(pool->out, key->size_class);
    const bool drains = pool->phase >= PA_POOL_DRAINING;

    REQUIRE(pool->bin != 0 && pa_bin_class(pool->bin) == key->size_class);
    REQUIRE(pool->out > 0 && pool->carved <= capacity);
    REQUIRE(pool->out + check_free_set(index, size, pool->carved) == pool->carved);
    REQUIRE(pool->watch_count <= pool->out &&
            (key->limit == 0) == (pool->watch_count > 1 || pages != 0));
    REQUIRE(key->limit == 0 ||
            key->watched == (pool->watch_count == 0 ? PA_NOT_WATCHED : pool->watch_sum));
    REQUIRE(key->list == key->size_class + (drains ? PA_FIRST_HOMEWARD_LIST : 0));
    REQUIRE(drains ? rank != 0 : pages == 0);
    if (pages != 0)
        check_released_pages_are_free(index, size, pool->carved);
    check_published(index, PA_POOL_FIRST_CLASS + key->size_class,
                    pool->out | pages << PA_POOL_PAGES_SHIFT);
    bin_sums[pool->bin].released_pages += pages;
    bin_sums[pool->bin].pools++;
    bin_sums[pool->bin].used[rank] += pool->out < capacity;
    bin_sums[pool->bin].out += pool->out;
}

static uint64_t stashed_in(size_t arena)
{
    uint64_t pools = 0;

    for (const struct pa_stash *stash = pa_stashes; stash < pa_stashes + pa_shard_count; stash++) {
        for (size_t i = 0; i < stash->count; i++) {
            if (stash->pools[i] / PA_ARENA_POOLS == arena) {
                REQUIRE((pools & pa_bit(stash->pools[i] % PA_ARENA_POOLS)) == 0);
                pools |= pa_bit(stash->pools[i] % PA_ARENA_POOLS);
            }
        }
    }
    return pools;
}

static void check_arena(const struct pa_arena *arena)
{
    const uint64_t stashed = stashed_in(pa_arena_index(arena));

    REQUIRE((stashed & arena->empty) == 0);
    REQUIRE((arena->dirty & ~arena->empty) == 0);
    REQUIRE(arena->empty_count == pa_count_bits(arena->empty));
    REQUIRE(arena->dirty_count == pa_count_bits(arena->dirty));
    REQUIRE(pa_pools_in_whole_pages(arena->empty & ~arena->dirty) ==
            (arena->empty & ~arena->dirty));
    for (unsigned position = 0; position < PA_ARENA_POOLS; position++) {
        const size_t index = pa_arena_index(arena) * PA_ARENA_POOLS + position;

        if (((arena->empty | stashed) & pa_bit(position)) == 0) {
            check_pool_in_use(index);
            continue;
        }
        REQUIRE(pa_tables.pools[index].bin == 0 && pa_tables.keys[index].limit == 0);
        check_free_set(index, PA_ALIGNMENT, 0);
        check_published(
            index, (arena->dirty | stashed) & pa_bit(position) ? PA_POOL_EMPTY : PA_POOL_RELEASED,
            0);
    }
}

static void check_queue(const struct pa_queue *queue, const size_t expected[PA_ARENA_POOLS + 1])
{
    for (unsigned count = 1; count <= PA_ARENA_POOLS; count++) {
        REQUIRE(length_of(&queue->lists[count - 1]) == expected[count]);
        REQUIRE((queue->occupied >> (count - 1) & 1) == (expected[count] != 0));
    }
}

static void check_arenas(void)
{
    size_t by_fullness[2][PA_ARENA_POOLS + 1] = {0};
    size_t by_releasable[PA_ARENA_POOLS + 1] = {0};
    size_t used = 0;
    size_t dirty = 0;
    size_t releasable = 0;

    for (size_t index = 0; index < pa_tables.arena_count; index++) {
        const struct pa_arena *arena = &pa_tables.arenas[index];
        const unsigned whole = pa_count_bits(pa_pools_in_whole_pages(arena->dirty));

        check_arena(arena);
        by_fullness[arena->dirty != 0][arena->empty_count]++;
        by_releasable[whole]++;
        used += PA_ARENA_POOLS - arena->empty_count;
        dirty += arena->dirty_count;
        releasable += whole;
    }
    REQUIRE(pa_arenas.used == used && pa_arenas.dirty == dirty);
    REQUIRE(pa_arenas.releasable == releasable);
    check_queue(&pa_arenas.without_dirty, by_fullness[0]);
    check_queue(&pa_arenas.with_dirty, by_fullness[1]);
    check_queue(&pa_arenas.to_release, by_releasable);
}

void check_invariants(void)
{
    const struct pa_account account = take_account();

    memset(bin_sums, 0, sizeof bin_sums);
    check_arenas();
    for (size_t number = 1; number < pa_bin_number(pa_shard_count, 0); number++) {
        REQUIRE(pa_bins[number].lock.state == PA_LOCK_FREE);
        REQUIRE(pa_bins[number].pools == bin_sums[number].pools);
        REQUIRE(pa_bins[number].out == bin_sums[number].out);
        REQUIRE(pa_bins[number].released_pages == bin_sums[number].released_pages);
        for (size_t rank = 0; rank < PA_FILL_RANKS; rank++)
            REQUIRE(length_of(&pa_bins[number].used[rank]) == bin_sums[number].used[rank]);
    }
    check_caches(&account);
    REQUIRE(account.bytes.total == pa_tables.arena_count * PA_ARENA_SIZE);
}
