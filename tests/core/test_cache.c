/* The thread cache, mostly for glibc's chunks: test_pools.c has the small blocks. */
#include <string.h>

#include "harness.h"
#include "policy/limits.h"
#include "telemetry/segment.h"
#include "thread/registry.h"

enum { MEDIUM = 768 + 8, LONG = 4096 + 8 };

static uint64_t cached_bytes(void)
{
    return take_account().record.large_cached_bytes;
}

static char *put_in_cache(size_t usable)
{
    void *block;

    /* glibc may hand out a chunk that is a little too long. */
    while (pa_usable_size(block = allocate(usable - sizeof(size_t))) != usable)
        continue;
    pa_free(memset(block, 1, usable));
    REQUIRE(pa_thread_heap->cache.lists[pa_class_of_chunk(usable)].first == block);
    return block;
}

START_TEST(every_size_has_a_class_that_holds_it_with_little_to_spare)
{
    size_t previous = 0;

    for (size_t size = 1; size <= PA_CACHED_MAX; size++) {
        const size_t size_class = pa_class_of_request(size);
        const size_t longest = pa_cached_class_size(size_class);

        REQUIRE(longest >= size && longest - size <= PA_MAX(size / 8, 24));
        REQUIRE(size_class == previous || size_class == previous + 1);
        REQUIRE(size_class < PA_CLASSES || pa_class_of_chunk(longest) == size_class);
        previous = size_class;
    }
    ck_assert_uint_eq(previous, PA_CACHED_CLASSES - 1);
}
END_TEST

START_TEST(the_inline_path_serves_and_counts_each_medium_class)
{
    const size_t usable = pa_cached_class_size((size_t)_i);

    START_PLAIN();

    const void *block = put_in_cache(usable);
    const struct pa_snapshot_record before = take_account().record;

    pa_thread_heap->countdown = 1;
    ck_assert_uint_eq(before.large_cached_bytes, usable);
    ck_assert_ptr_eq(pa_try_allocate(usable - 23), block);

    const struct pa_snapshot_record after = take_account().record;

    ck_assert_uint_eq(after.large_cached_bytes, 0);
    ck_assert_uint_eq(after.large_allocs - before.large_allocs, 1);
    ck_assert_uint_eq(after.large_live_bytes - before.large_live_bytes, usable);
}
END_TEST

START_TEST(calloc_clears_a_cached_block_and_no_more)
{
    START_PLAIN();
    for (size_t size_class = PA_CLASSES; size_class < PA_CACHED_CLASSES; size_class++) {
        const size_t usable = pa_cached_class_size(size_class);
        const size_t size = usable - sizeof(size_t);

        /* Long enough for the countdown to send some to the slow path. */
        for (int round = 0; round < 200; round++) {
            char *block = put_in_cache(usable);
            const size_t next_header = pa_chunk_header(pa_chunk_next(block, usable));

            REQUIRE(pa_allocate_zeroed(1, size, NULL) == block);
            REQUIRE(block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
            REQUIRE(pa_chunk_header(pa_chunk_next(block, usable)) == next_header);
            pa_free(block);
        }
        flush_caches();
    }
}
END_TEST

START_TEST(a_long_request_is_rounded_up_only_once_a_cached_block_was_too_short)
{
    START_PLAIN();

    void *block = allocate(4200);

    ck_assert_uint_lt(pa_usable_size(block), 4200 + 32);
    pa_free(block);
    ck_assert_ptr_eq(allocate(4150), block);
    pa_free(block);
    ck_assert_uint_ge(pa_usable_size(allocate(4300)), pa_cached_class_size(pa_long_class_of(4300)));
    ck_assert_uint_eq(cached_bytes(), 0);
    check_invariants();
}
END_TEST

START_TEST(a_medium_request_takes_a_cached_block_that_is_a_little_longer)
{
    const size_t size = MEDIUM - sizeof(size_t) - (size_t)_i * PA_ALIGNMENT;

    START_PLAIN();
    allocate(size);

    const void *longer = put_in_cache(MEDIUM);

    pa_thread_heap->countdown = 2;
    ck_assert_int_eq(allocate(size) == longer, _i <= 2);
    check_invariants();
}
END_TEST

START_TEST(an_aligned_request_takes_only_a_cached_block_that_suits_it)
{
    const size_t size = _i == 0 ? MEDIUM - 8 : LONG;

    START_PLAIN();

    void *aligned = pa_allocate_aligned(256, size, NULL);

    free_many(allocate_many(20, size), 20);
    for (int i = 0; i < 20; i++)
        REQUIRE((uintptr_t)pa_allocate_aligned(256, size, NULL) % 256 == 0);
    flush_caches();
    allocate(pa_usable_size(aligned) - 8);
    pa_free(aligned);
    ck_assert_ptr_eq(pa_allocate_aligned(256, pa_usable_size(aligned) - 8, NULL), aligned);
}
END_TEST

static void *fill_the_cache(void *ignored)
{
    for (int round = 0; round < 4; round++) {
        for (size_t size = 1024; size <= 32768; size += size / 8)
            free_many(allocate_many(40, size), 40);
    }
    return NULL;
}

START_TEST(a_cache_is_bounded_and_is_emptied_in_time)
{
    START_PLAIN();
    fill_the_cache(NULL);
    ck_assert_uint_gt(cached_bytes(), PA_CACHE_BUDGET_MIN);
    ck_assert_uint_le(cached_bytes(), PA_CACHE_BUDGET_MAX);
    check_invariants();
    work_lightly(2 * PA_FLUSH_INTERVAL);
    ck_assert_uint_eq(cached_bytes(), 0);
}
END_TEST

START_TEST(threads_that_sleep_share_one_budget)
{
    enum { THREADS = 24 };

    START_PLAIN();
    for (int i = 0; i < THREADS; i++)
        in_sleeping_thread(fill_the_cache, NULL);
    ck_assert_uint_gt(cached_bytes(), PA_MIB);
    ck_assert_uint_le(cached_bytes(), PA_CACHE_BUDGET_IN_ALL + THREADS * PA_CACHE_BUDGET_MIN);
    check_invariants();
}
END_TEST

START_TEST(a_threads_end_empties_its_cache)
{
    START_PLAIN();
    in_thread(fill_the_cache, NULL);
    ck_assert_uint_eq(cached_bytes(), 0);
    check_invariants();
}
END_TEST

START_TEST(samples_are_fair_whichever_path_serves)
{
    enum { BATCH = 100, TOTAL = 300 * PA_MIB };
    const size_t size = _i == 0 ? MEDIUM - 8 : LONG - 8;
    uint64_t estimate = 0;

    START("PYARENA_SAMPLE=32K");
    for (size_t round = 0; round < TOTAL / BATCH / size; round++)
        free_many(allocate_many(BATCH, size), BATCH);
    for (uint32_t i = 0; i < pa_segment->tables[PA_TABLE_SITES].count; i++) {
        const struct pa_site_entry *site = pa_segment_entry(PA_TABLE_SITES, i);

        estimate += site->size_class == PA_SITE_LARGE ? site->alloc_bytes : 0;
    }
    /* About 9,500 samples, so this is six standard errors. */
    ck_assert_double_eq_tol((double)estimate / TOTAL, 1.01, 0.06);
}
END_TEST

static void find_it_cached(void)
{
    REQUIRE(cached_bytes() == MEDIUM + LONG);
    check_invariants();
    allocate(MEDIUM - 8);
    allocate(LONG);
    REQUIRE(cached_bytes() == 0);
}

START_TEST(a_child_keeps_its_cache)
{
    START_PLAIN();
    put_in_cache(MEDIUM);
    put_in_cache(LONG);
    in_child(find_it_cached);
}
END_TEST

static void trim_and_find_none(void)
{
    REQUIRE(cached_bytes() > PA_CACHE_BUDGET_MIN && take_account().record.large_live_bytes == 0);
    check_invariants();
    pa_trim(0);
    REQUIRE(cached_bytes() == 0);
    check_invariants();
}

START_TEST(a_child_can_recover_the_caches_of_vanished_threads)
{
    START_PLAIN();
    in_sleeping_thread(fill_the_cache, NULL);
    in_child(trim_and_find_none);
}
END_TEST

TCase *cache_tests(void)
{
    TCase *tests = tcase_create("cache");

    tcase_add_test(tests, every_size_has_a_class_that_holds_it_with_little_to_spare);
    tcase_add_loop_test(tests, the_inline_path_serves_and_counts_each_medium_class, PA_CLASSES,
                        PA_FAST_CLASSES);
    tcase_add_test(tests, calloc_clears_a_cached_block_and_no_more);
    tcase_add_test(tests, a_long_request_is_rounded_up_only_once_a_cached_block_was_too_short);
    tcase_add_loop_test(tests, a_medium_request_takes_a_cached_block_that_is_a_little_longer, 1, 4);
    tcase_add_loop_test(tests, an_aligned_request_takes_only_a_cached_block_that_suits_it, 0, 2);
    tcase_add_test(tests, a_cache_is_bounded_and_is_emptied_in_time);
    tcase_add_test(tests, threads_that_sleep_share_one_budget);
    tcase_add_test(tests, a_threads_end_empties_its_cache);
    tcase_add_loop_test(tests, samples_are_fair_whichever_path_serves, 0, 2);
    tcase_add_test(tests, a_child_keeps_its_cache);
    tcase_add_test(tests, a_child_can_recover_the_caches_of_vanished_threads);
    return tests;
}
