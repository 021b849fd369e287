/* The shortest large blocks, on the fast path of the small ones. */
#include <signal.h>
#include <string.h>

#include "harness.h"
#include "heap/front.h"
#include "heap/registry.h"
#include "telemetry/segment.h"

/* A class's own size, so that no credit is needed. */
enum { SIZE = 768 + 8 };

static pa_word *put_in_front(size_t usable)
{
    void *block;

    /* glibc may hand out a chunk that is a little too long. */
    while (pa_usable_size(block = allocate(usable)) != usable)
        continue;
    memset(block, 1, usable);
    pa_free(block);
    REQUIRE(pa_front_holds(pa_thread_heap, block, usable));
    return block;
}

START_TEST(every_size_finds_the_cache_of_its_class)
{
    START_PLAIN();
    allocate(1);
    for (size_t size = 0; size <= PA_FRONT_MAX; size++) {
        const size_t block_size = size <= PA_SMALL_MAX ? pa_round_up(PA_MAX(size, 1), PA_ALIGNMENT)
                                                       : pa_large_class_of(size).size;

        REQUIRE(pa_cache_block_size(pa_thread_heap->cache_of[size]) == block_size);
    }
}
END_TEST

START_TEST(the_fast_path_serves_and_counts_each_class)
{
    const size_t usable = pa_front_size((size_t)_i);

    START_PLAIN();

    const void *block = put_in_front(usable);
    const struct pa_snapshot_record before = take_account().record;

    ck_assert_uint_eq(before.large_cached_bytes, usable);
    ck_assert_ptr_eq(pa_try_allocate(usable - 7), block);

    const struct pa_snapshot_record after = take_account().record;

    ck_assert_uint_eq(after.large_cached_bytes, 0);
    ck_assert_uint_eq(after.large_allocs - before.large_allocs, 1);
    ck_assert_uint_eq(after.large_live_bytes - before.large_live_bytes, usable);
}
END_TEST

START_TEST(calloc_clears_the_whole_block_and_no_more)
{
    const size_t usable = pa_front_size((size_t)_i);

    START_PLAIN();
    /* Long enough for the countdown to send some to the slow path. */
    for (int round = 0; round < 100; round++) {
        const char *block = (char *)put_in_front(usable);
        const size_t next_header = pa_chunk_header(block + usable + sizeof(size_t));

        REQUIRE(pa_allocate_zeroed(1, usable - 7, NULL) == block);
        REQUIRE(block[0] == 0 && memcmp(block, block + 1, usable - 1) == 0);
        REQUIRE(pa_chunk_header(block + usable + sizeof(size_t)) == next_header);
    }
}
END_TEST

START_TEST(an_aligned_request_passes_the_front_by)
{
    START_PLAIN();
    free_many(allocate_many(20, SIZE), 20);
    for (int i = 0; i < 20; i++)
        REQUIRE((uintptr_t)pa_allocate_aligned(256, 768, NULL) % 256 == 0);
}
END_TEST

START_TEST(the_front_is_bounded_and_a_flush_empties_it)
{
    START_PLAIN();
    for (size_t index = 0; index < PA_FRONT_CLASSES; index++)
        free_many(allocate_many(200, pa_front_size(index)), 200);

    const struct pa_front_contents contents = pa_front_contents(pa_thread_heap);

    ck_assert_uint_eq(contents.blocks, PA_FRONT_CLASSES * PA_LARGE_DEPTH);
    ck_assert_uint_le(contents.bytes, pa_registry_large_budget() / 4);
    flush_caches();
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
    ck_assert_int_eq(pa_thread_heap->glibc_blocks, 0);
    ck_assert_int_eq(pa_thread_heap->glibc_bytes, 0);
}
END_TEST

/* With 100 blocks at a time, the front and the cache behind it both serve. */
START_TEST(samples_are_fair_whichever_cache_serves)
{
    enum { BATCH = 100, ROUNDS = 4000 };
    uint64_t estimate = 0;

    START("PYARENA_SAMPLE=32K");
    for (int round = 0; round < ROUNDS; round++)
        free_many(allocate_many(BATCH, SIZE), BATCH);
    for (uint32_t i = 0; i < pa_segment->tables[PA_TABLE_SITES].count; i++) {
        const struct pa_site_entry *site = pa_segment_entry(PA_TABLE_SITES, i);

        estimate += site->size_class == PA_SITE_LARGE ? site->alloc_bytes : 0;
    }
    /* About 9,500 samples, so this is six standard errors. */
    ck_assert_double_eq_tol((double)estimate / ((double)ROUNDS * BATCH * SIZE), 1, 0.06);
}
END_TEST

/* Or a sample that is due would fall to whichever caller came once the cache behind was empty. */
START_TEST(the_front_serves_the_request_that_ends_its_countdown)
{
    START_PLAIN();
    free_many(allocate_many(100, SIZE), 100);

    const size_t cache = pa_thread_heap->cache_of[SIZE];
    const void *next = *pa_thread_heap->tops[cache];

    pa_thread_heap->countdowns[cache] = 0;
    pa_thread_heap->large_countdown = 1;
    ck_assert_ptr_eq(allocate(SIZE), next);
}
END_TEST

static void find_it_cached(void)
{
    REQUIRE(take_account().record.large_cached_bytes == SIZE);
    REQUIRE(pa_try_allocate(SIZE) != NULL);
    REQUIRE(take_account().record.large_cached_bytes == 0);
}

START_TEST(a_child_keeps_its_front)
{
    START_PLAIN();
    put_in_front(SIZE);
    in_child(find_it_cached);
}
END_TEST

START_TEST(misuse_of_a_block_in_the_front_aborts)
{
    START_PLAIN();

    pa_word *block = put_in_front(SIZE);

    if (_i == 0) {
        pa_free(block);
    } else if (_i == 1) {
        reallocate(block, SIZE - 1);
    } else {
        block[0] = 0;
        _i == 2 ? (void)allocate(SIZE) : flush_caches();
    }
}
END_TEST

START_TEST(a_block_that_went_back_to_glibc_stays_out_of_the_front)
{
    START_PLAIN();

    void *block = put_in_front(SIZE);

    flush_caches();
    pa_front_open(pa_thread_heap, SIZE);
    ck_assert(!pa_front_push(pa_thread_heap, block, SIZE));
}
END_TEST

TCase *front_tests(void)
{
    TCase *tests = tcase_create("front");

    tcase_add_test(tests, every_size_finds_the_cache_of_its_class);
    if (!USES_GLIBC_CHUNKS)
        return tests;
    tcase_add_loop_test(tests, the_fast_path_serves_and_counts_each_class, 0, PA_FRONT_CLASSES);
    tcase_add_loop_test(tests, calloc_clears_the_whole_block_and_no_more, 0, PA_FRONT_CLASSES);
    tcase_add_test(tests, an_aligned_request_passes_the_front_by);
    tcase_add_test(tests, the_front_is_bounded_and_a_flush_empties_it);
    tcase_add_test(tests, samples_are_fair_whichever_cache_serves);
    tcase_add_test(tests, the_front_serves_the_request_that_ends_its_countdown);
    tcase_add_test(tests, a_child_keeps_its_front);
    tcase_add_loop_test_raise_signal(tests, misuse_of_a_block_in_the_front_aborts, SIGABRT, 0, 4);
    tcase_add_test(tests, a_block_that_went_back_to_glibc_stays_out_of_the_front);
    return tests;
}
