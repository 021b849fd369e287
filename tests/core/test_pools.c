/* Blocks, and the states of a pool. */
#include <errno.h>
#include <stdlib.h>

#include "harness.h"
#include "policy/limits.h"
#include "small/bin.h"
#include "small/pool.h"
#include "small/watch.h"

static struct pa_pool *pool_of(const void *block)
{
    return &pa_tables.pools[pa_pool_index(block)];
}

static bool takes_fast_free(const void *block)
{
    const struct pa_pool_key *key = pa_key_of(block);

    return pa_is_ordinary(&pa_thread_heap->cache.lists[key->size_class], key, block);
}

START_TEST(every_size_gets_the_smallest_class_that_holds_it)
{
    START_PLAIN();
    for (size_t size = 0; size <= PA_SMALL_MAX; size++) {
        void *block = allocate(size);

        REQUIRE(pa_is_small(block));
        REQUIRE(pa_usable_size(block) == pa_round_up(PA_MAX(size, 1), 16));
    }
    ck_assert(!pa_is_small(allocate(PA_SMALL_MAX + 1)));
    check_invariants();
}
END_TEST

START_TEST(a_pool_is_carved_lazily)
{
    START_PLAIN();
    ck_assert_uint_eq(pool_of(allocate(16))->carved, PA_LIST_MIN / 2);
}
END_TEST

START_TEST(the_last_block_freed_is_the_first_reused)
{
    START_PLAIN();

    void **blocks = allocate_many(3, 48);

    pa_free(blocks[2]);
    pa_free(blocks[0]);
    ck_assert_ptr_eq(allocate(48), blocks[0]);
    ck_assert_ptr_eq(allocate(48), blocks[2]);
}
END_TEST

START_TEST(a_pool_goes_from_full_to_used_to_empty_and_then_to_any_class)
{
    const size_t capacity = PA_POOL_SIZE / 256;

    START_PLAIN();

    void **blocks = allocate_many(capacity, 256);
    struct pa_pool *pool = pool_of(blocks[0]);
    const struct pa_bin *bin = &pa_bins[pool->bin];

    flush_caches();
    ck_assert_uint_eq(pool->out, capacity);
    ck_assert_ptr_null(bin->used[0].first);

    pa_free(blocks[capacity - 1]);
    flush_caches();
    ck_assert_ptr_eq(bin->used[0].first, &pool->link);

    free_many(blocks, capacity - 1);
    flush_caches();
    ck_assert_uint_eq(pool->bin, 0);
    ck_assert_ptr_null(bin->used[PA_FILL_RANKS - 1].first);
    ck_assert_ptr_eq(pool_of(allocate(32)), pool);
    check_invariants();
}
END_TEST

START_TEST(the_key_accepts_exactly_the_starts_of_carved_blocks)
{
    const size_t size = pa_class_size((size_t)_i);

    START_PLAIN();
    for (size_t count = 0; count < PA_POOL_SIZE / size; count++) {
        const char *block = allocate(size);
        const char *start = block - (uintptr_t)block % PA_POOL_SIZE;
        const uint32_t limit = pa_key_of(block)->limit;

        if (count != 0 && count != PA_POOL_SIZE / size - 1)
            continue;
        for (uint32_t offset = 0; offset < PA_POOL_SIZE; offset++)
            REQUIRE((offset * pa_no_heap.cache.lists[_i].reciprocal < limit) ==
                    (offset % size == 0 && offset / size < pool_of(start)->carved));
    }
    check_invariants();
}
END_TEST

START_TEST(only_a_watched_block_leaves_the_fast_path)
{
    START_PLAIN();

    void **blocks = allocate_many(3, 64);

    pa_pool_watch(blocks[0]);
    ck_assert(!takes_fast_free(blocks[0]) && takes_fast_free(blocks[1]));
    pa_pool_watch(blocks[1]);
    ck_assert(pa_pool_may_watch(blocks[0]) && pa_pool_may_watch(blocks[1]));
    ck_assert(!takes_fast_free(blocks[0]) && !takes_fast_free(blocks[1]));
    pa_pool_unwatch(blocks[0]);
    ck_assert(takes_fast_free(blocks[0]) && !takes_fast_free(blocks[1]));
    pa_pool_unwatch(blocks[1]);
    ck_assert(takes_fast_free(blocks[1]));
}
END_TEST

START_TEST(realloc_moves_only_when_it_must_or_when_it_saves_a_quarter)
{
    START_PLAIN();

    void *block = allocate(500);

    ck_assert_ptr_eq(reallocate(block, 512), block);
    ck_assert_ptr_eq(reallocate(block, 385), block);
    block = reallocate(block, 384);
    ck_assert_uint_eq(pa_usable_size(block), 384);
    block = reallocate(block, 513);
    ck_assert(!pa_is_small(block));
    block = reallocate(block, 512);
    ck_assert(pa_is_small(block));
    ck_assert_ptr_null(reallocate(block, PTRDIFF_MAX));
    ck_assert_ptr_null(reallocate(block, 0));
    ck_assert_uint_eq(take_account().bytes.live, 0);
}
END_TEST

START_TEST(glibc_serves_while_the_arenas_cannot_grow)
{
    START_PLAIN();
    pa_free(allocate(1000));
    fail_system_calls(0, LONG_MAX);
    errno = 0;

    void **blocks = allocate_many(1000, 64);

    ck_assert(!pa_is_small(blocks[999]));
    ck_assert_int_eq(errno, 0);
    ck_assert_uint_eq(take_account().fallbacks, 1000);
    fail_system_calls(-1, -1);
    free_many(blocks, 1000);
    ck_assert(pa_is_small(allocate_many(1000, 64)[999]));
    check_invariants();
}
END_TEST

TCase *pool_tests(void)
{
    TCase *tests = tcase_create("pools");

    tcase_add_test(tests, every_size_gets_the_smallest_class_that_holds_it);
    tcase_add_test(tests, a_pool_is_carved_lazily);
    tcase_add_test(tests, the_last_block_freed_is_the_first_reused);
    tcase_add_test(tests, a_pool_goes_from_full_to_used_to_empty_and_then_to_any_class);
    tcase_add_loop_test(tests, the_key_accepts_exactly_the_starts_of_carved_blocks, 0, PA_CLASSES);
    tcase_add_test(tests, only_a_watched_block_leaves_the_fast_path);
    tcase_add_test(tests, realloc_moves_only_when_it_must_or_when_it_saves_a_quarter);
    tcase_add_test(tests, glibc_serves_while_the_arenas_cannot_grow);
    return tests;
}
