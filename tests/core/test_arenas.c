/* Which arena gives the next pool, and when pools go back to the kernel. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"
#include "policy/limits.h"
#include "policy/policy.h"
#include "small/arena.h"
#include "small/stash.h"
#include "util/random.h"

#define HEAP_BYTES (32 * PA_MIB)
/* What is resident with nothing earned: the floor, the spare, and what no review has seen. */
#define KEPT (PA_IDLE_FLOOR + PA_SPARE_BYTES + PA_MIB)
#define BLOCKS (HEAP_BYTES / PA_SMALL_MAX)

static size_t resident_bytes(void)
{
    return resident_within(pa_tables.base, pa_tables.arena_count * PA_ARENA_SIZE);
}

static void fill_and_empty(void)
{
    free_many(allocate_many(BLOCKS, PA_SMALL_MAX), BLOCKS);
}

static void give_back(uint32_t arena, size_t count)
{
    for (uint32_t pool = arena * PA_ARENA_POOLS; count > 0; count--, pool++)
        pa_arenas_give_pools(&pool, 1, true);
}

static uint32_t take_pool(void)
{
    uint32_t pool;

    REQUIRE(pa_arenas_take_pools(&pool, 1) == 1);
    return pool;
}

START_TEST(the_fullest_arena_gives_the_next_pool)
{
    START("PYARENA_HUGEPAGES=off");
    for (size_t i = 0; i < 4 * (size_t)PA_ARENA_POOLS; i++)
        REQUIRE(take_pool() == i);
    give_back(0, 9);
    give_back(1, 2);
    give_back(2, PA_ARENA_POOLS);
    give_back(3, 5);
    for (size_t i = 0; i < 17; i++)
        ck_assert_uint_eq(take_pool() / PA_ARENA_POOLS, i < 2 ? 1 : i < 7 ? 3 : i < 16 ? 0 : 2);
}
END_TEST

START_TEST(empty_arenas_go_back_with_a_spare_kept)
{
    START_PLAIN();
    fill_and_empty();
    ck_assert_uint_le(resident_bytes(), KEPT);
    ck_assert_uint_ge(resident_bytes(), PA_ARENA_SIZE);
    ck_assert(pa_trim(0));
    ck_assert_uint_eq(resident_bytes(), 0);
    check_invariants();
}
END_TEST

START_TEST(a_survivor_keeps_only_its_own_pages)
{
    const size_t page_sizes[] = {4096, 16384, 65536};
    const size_t per_arena = PA_ARENA_SIZE / PA_SMALL_MAX;

    pa_page_size = PA_MAX(page_sizes[_i], (size_t)getpagesize());
    START_PLAIN();

    void **blocks = allocate_many(BLOCKS, PA_SMALL_MAX);

    for (size_t i = 0; i < BLOCKS; i++)
        memset(blocks[i], 0x5a, PA_SMALL_MAX);
    for (size_t i = 0; i < BLOCKS; i++) {
        if (i % per_arena != per_arena / 3)
            pa_free(blocks[i]);
    }
    pa_trim(0);
    ck_assert_uint_eq(resident_bytes(), BLOCKS / per_arena * pa_page_size);
    for (size_t i = per_arena / 3; i < BLOCKS; i += per_arena)
        REQUIRE(((const char *)blocks[i])[PA_SMALL_MAX - 1] == 0x5a);
    check_invariants();
}
END_TEST

START_TEST(scattered_pools_go_back_too)
{
    START_PLAIN();

    void **blocks = allocate_many(BLOCKS, PA_SMALL_MAX);

    for (size_t i = 0; i < BLOCKS; i++) {
        if (i % (PA_ARENA_SIZE / PA_SMALL_MAX) != 0)
            pa_free(blocks[i]);
    }
    ck_assert_uint_le(take_account().bytes.empty_pools, KEPT);
}
END_TEST

START_TEST(a_teardown_in_random_order_leaves_few_pools_to_the_cache)
{
    const size_t count = 8 * PA_MIB / 64;
    uint64_t random = 1;

    START_PLAIN();

    void **blocks = allocate_many(count, 64);

    for (size_t left = count; left > 0; left--) {
        const size_t i = pa_random_next(&random) % left;

        pa_free(blocks[i]);
        blocks[i] = blocks[left - 1];
    }
    ck_assert_uint_le(take_account().record.pools[pa_class_of(64)], 32);
}
END_TEST

START_TEST(a_loop_at_an_edge_makes_no_system_calls)
{
    const size_t swing = PA_HUGE_PAGE_SIZE / PA_SMALL_MAX + 200;

    START_PLAIN();
    allocate_many(2 * PA_HUGE_PAGE_SIZE / PA_SMALL_MAX - 10, PA_SMALL_MAX);
    free_many(allocate_many(swing, PA_SMALL_MAX), swing);

    const long calls = system_call_count();

    for (int round = 0; round < 100; round++)
        free_many(allocate_many(swing, PA_SMALL_MAX), swing);
    ck_assert_int_eq(system_call_count(), calls);
}
END_TEST

START_TEST(memory_that_is_wanted_again_is_kept_until_it_is_not)
{
    START_PLAIN();
    fill_and_empty();
    fill_and_empty();

    const long calls = system_call_count();

    fill_and_empty();
    ck_assert_int_eq(system_call_count(), calls);
    for (int round = 0; round < 8; round++) {
        advance_clock(PA_RESERVE_PERIOD);
        fill_and_empty();
        ck_assert_uint_ge(resident_bytes(), HEAP_BYTES - PA_SPARE_BYTES);
    }
    work_lightly(2 * PA_SECOND);
    ck_assert_uint_le(resident_bytes(), KEPT);
    check_invariants();
}
END_TEST

START_TEST(a_refused_release_is_not_tried_on_every_free)
{
    START_PLAIN();

    void **blocks = allocate_many(BLOCKS, PA_SMALL_MAX);
    const long calls = system_call_count();

    fail_system_calls(0, LONG_MAX);
    free_many(blocks, BLOCKS);
    ck_assert_int_le(system_call_count() - calls, HEAP_BYTES / PA_REVIEW_STEP);
    ck_assert_uint_ge(take_account().bytes.empty_pools, HEAP_BYTES - PA_ARENA_SIZE);
    check_invariants();
}
END_TEST

START_TEST(a_stash_that_is_not_used_goes_back_to_the_arenas)
{
    const size_t count = 8 * PA_POOL_SIZE / 400;

    START_PLAIN();
    free_many(allocate_many(count, 400), count);
    flush_caches();
    ck_assert_uint_ge(pa_stashes_count(), 8);
    check_invariants();
    advance_clock(PA_TICK_INTERVAL);
    for (int i = 0; i < 3; i++)
        pa_policy_review(&pa_thread_heap->cache.ledger, pa_clock_now() + i * PA_TICK_INTERVAL);
    ck_assert_uint_eq(pa_arenas_totals().used_pools, 0);
}
END_TEST

static void *refuse(size_t size)
{
    return NULL;
}

START_TEST(a_refusal_by_glibc_unmaps_the_empty_arenas)
{
    START_PLAIN();
    allocate(16);
    fill_and_empty();
    pa_glibc.malloc = refuse;
    ck_assert_ptr_null(allocate(HEAP_BYTES));
    ck_assert_uint_eq(pa_tables.arena_count, PA_GROUP_ARENAS);
    ck_assert_int_ne(msync(pa_tables.base + PA_HUGE_PAGE_SIZE, pa_page_size, MS_ASYNC), 0);
    check_invariants();
    fill_and_empty();
    ck_assert_uint_eq(take_account().fallbacks, 0);
    check_invariants();
}
END_TEST

START_TEST(an_impossible_request_disturbs_nothing)
{
    static const size_t sizes[] = {(size_t)1 << 48, PTRDIFF_MAX, SIZE_MAX};

    START_PLAIN();

    void *block = allocate(2000);

    fill_and_empty();
    pa_free(allocate(2000));

    const struct pa_account before = take_account();

    ck_assert_ptr_null(allocate(sizes[_i]));
    ck_assert_ptr_null(reallocate(block, sizes[_i]));
    ck_assert_ptr_null(pa_allocate_zeroed(1, sizes[_i], NULL));
    ck_assert_ptr_null(pa_allocate_aligned(4096, sizes[_i], NULL));
    ck_assert_uint_gt(before.record.large_cached_bytes, 0);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, before.record.large_cached_bytes);
    ck_assert_uint_eq(take_account().bytes.empty_pools, before.bytes.empty_pools);
}
END_TEST

START_TEST(a_pool_held_only_by_a_cache_serves_when_all_else_refuses)
{
    START_PLAIN();
    pa_free(allocate(16));
    fail_system_calls(0, LONG_MAX);
    while (take_account().fallbacks == 0)
        allocate(PA_SMALL_MAX);
    pa_glibc.malloc = refuse;
    ck_assert(pa_is_small(allocate(PA_SMALL_MAX)));
}
END_TEST

START_TEST(a_strangers_mapping_is_never_replaced)
{
    if (_i == 1)
        play_old_kernel();
    START_PLAIN();

    char *stranger = mmap(pa_tables.base + 2 * PA_HUGE_PAGE_SIZE, 1, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);

    *stranger = 7;
    allocate_many(3 * PA_HUGE_PAGE_SIZE / PA_SMALL_MAX, PA_SMALL_MAX);
    ck_assert_int_eq(*stranger, 7);
    ck_assert_uint_eq(pa_tables.arena_count, 2 * PA_GROUP_ARENAS);
    ck_assert_uint_gt(take_account().fallbacks, 0);
}
END_TEST

START_TEST(a_small_heap_gets_no_huge_page)
{
    START_PLAIN();
    for (size_t size = 1; size <= PA_SMALL_MAX; size += 16)
        allocate(size);
    ck_assert_uint_le(resident_bytes(), PA_CLASSES * pa_page_size);
}
END_TEST

TCase *arena_tests(void)
{
    TCase *tests = tcase_create("arenas");

    tcase_add_test(tests, the_fullest_arena_gives_the_next_pool);
    tcase_add_test(tests, empty_arenas_go_back_with_a_spare_kept);
    tcase_add_loop_test(tests, a_survivor_keeps_only_its_own_pages, 0, 3);
    tcase_add_test(tests, scattered_pools_go_back_too);
    tcase_add_test(tests, a_stash_that_is_not_used_goes_back_to_the_arenas);
    tcase_add_test(tests, a_teardown_in_random_order_leaves_few_pools_to_the_cache);
    tcase_add_test(tests, a_loop_at_an_edge_makes_no_system_calls);
    tcase_add_test(tests, memory_that_is_wanted_again_is_kept_until_it_is_not);
    tcase_add_test(tests, a_refused_release_is_not_tried_on_every_free);
    tcase_add_test(tests, a_refusal_by_glibc_unmaps_the_empty_arenas);
    tcase_add_loop_test(tests, an_impossible_request_disturbs_nothing, 0, 3);
    tcase_add_test(tests, a_pool_held_only_by_a_cache_serves_when_all_else_refuses);
    tcase_add_loop_test(tests, a_strangers_mapping_is_never_replaced, 0, 2);
    tcase_add_test(tests, a_small_heap_gets_no_huge_page);
    return tests;
}
