/* The cache of large blocks, and the steering of glibc. */
#include <pthread.h>
#include <sys/mman.h>

#include "harness.h"
#include "heap/registry.h"
#include "large/tuning.h"
#include "small/arena.h"

#define PAGES(bytes) ((bytes) / 4096)

START_TEST(every_cached_size_has_the_smallest_class_that_holds_it)
{
    struct pa_large_class previous = {0, PA_CACHED_MIN};

    for (size_t size = PA_SMALL_MAX + 1; size <= PA_CACHED_MAX; size++) {
        const struct pa_large_class class = pa_large_class_of(size);

        REQUIRE(class.index == previous.index + (size > previous.size));
        REQUIRE(class.size >= size && class.size - size <= size / 8 && class.size % 16 == 8);
        previous = class;
    }
    ck_assert_uint_eq(previous.index, PA_LARGE_CLASSES - 1);
    ck_assert_uint_eq(previous.size, PA_CACHED_MAX);
}
END_TEST

START_TEST(a_request_is_rounded_up_only_after_a_free_in_its_class)
{
    START_PLAIN();

    void *block = allocate(4200);

    ck_assert_uint_lt(pa_usable_size(block), 4200 + 32);
    pa_free(block);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
    block = allocate(4200);
    pa_free(block);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, pa_large_class_of(4200).size);
    ck_assert_ptr_eq(allocate(4500), block);
    ck_assert_uint_lt(pa_usable_size(allocate(4200)), 4200 + 32);
}
END_TEST

START_TEST(an_aligned_request_takes_only_a_cached_block_that_suits_it)
{
    enum { SIZE = 4096 + 8, ALIGNMENT = 256, COUNT = PA_LARGE_DEPTH };
    size_t suitable = 0;

    START_PLAIN();

    void **blocks = allocate_many(COUNT, SIZE);

    for (size_t i = 0; i < COUNT; i++)
        suitable += (uintptr_t)blocks[i] % ALIGNMENT == 0 && pa_usable_size(blocks[i]) == SIZE;
    free_many(blocks, COUNT);

    const uint64_t cached = take_account().record.large_cached_bytes;

    ck_assert_uint_gt(suitable, 0);
    for (size_t i = 0; i <= suitable; i++)
        REQUIRE((uintptr_t)pa_allocate_aligned(ALIGNMENT, SIZE, NULL) % ALIGNMENT == 0);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, cached - suitable * SIZE);
}
END_TEST

START_TEST(the_cache_is_bounded_and_is_emptied_in_time)
{
    START_PLAIN();
    for (size_t size = 1024; size <= 32768; size *= 2)
        free_many(allocate_many(200, size), 200);
    ck_assert_uint_gt(take_account().record.large_cached_bytes, pa_registry_large_budget() / 2);
    ck_assert_uint_le(pa_thread_heap->large.bytes, pa_registry_large_budget());
    advance_clock(2 * PA_SECOND);
    allocate(1);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
}
END_TEST

START_TEST(a_big_heap_raises_the_thresholds_and_a_small_one_leaves_them)
{
    START_PLAIN();
    allocate_many(10, 4096);
    ck_assert_int_eq(mallopt_value(M_TRIM_THRESHOLD), -1);
    allocate_many(PAGES(4 * PA_MIB), 4096);
    ck_assert_int_gt(mallopt_value(M_TRIM_THRESHOLD), 8 * PA_MIB);
    ck_assert_int_gt(mallopt_value(M_TOP_PAD), PA_MIB);
}
END_TEST

START_TEST(the_users_thresholds_are_left_alone)
{
    static const char *const settings[] = {"MALLOC_TRIM_THRESHOLD_=1", "MALLOC_TOP_PAD_=1",
                                           "GLIBC_TUNABLES=a=1:glibc.malloc.mmap_threshold=1"};

    START(settings[_i]);
    free_many(allocate_many(PAGES(32 * PA_MIB), 4096), PAGES(32 * PA_MIB));
    ck_assert_int_eq(mallopt_value(M_TRIM_THRESHOLD), -1);
    ck_assert_int_eq(mallopt_value(M_TOP_PAD), -1);
    ck_assert_int_eq(glibc_trim_count(), 0);
}
END_TEST

START_TEST(the_programs_threshold_ends_the_steering)
{
    START_PLAIN();
    allocate_many(PAGES(4 * PA_MIB), 4096);
    pa_tuning_mallopt(M_TRIM_THRESHOLD, 12345);
    allocate_many(PAGES(4 * PA_MIB), 4096);
    ck_assert_int_eq(mallopt_value(M_TRIM_THRESHOLD), 12345);
    ck_assert_int_eq(mallopt_value(M_TOP_PAD), 128 * PA_KIB);
}
END_TEST

START_TEST(glibc_is_trimmed_after_the_first_teardown_and_not_after_each)
{
    const size_t count = PAGES(64 * PA_MIB);

    START_PLAIN();
    free_many(allocate_many(count, 4096), count);

    const int trims = glibc_trim_count();

    ck_assert_int_gt(trims, 0);
    for (int round = 0; round < 4; round++)
        free_many(allocate_many(count, 4096), count);
    ck_assert_int_eq(glibc_trim_count(), trims);
}
END_TEST

START_TEST(a_heap_with_survivors_is_trimmed_once_it_has_stayed_so)
{
    const size_t count = PAGES(64 * PA_MIB);

    START_PLAIN();

    void **blocks = allocate_many(count, 4096);

    for (size_t i = 0; i < count; i++) {
        if (i % 25 != 0)
            pa_free(blocks[i]);
    }
    ck_assert_int_eq(glibc_trim_count(), 0);
    ck_assert_uint_le(take_account().record.large_cached_bytes, PA_LARGE_BUDGET_MIN);
    for (int round = 0; round < 2; round++) {
        advance_clock(PA_SECOND);
        free_many(allocate_many(5000, 16), 5000);
    }
    ck_assert_int_eq(glibc_trim_count(), 1);
}
END_TEST

/* Returns whether memory is resident a good way past the last block. */
static void *grow_a_thread_heap(void *bytes)
{
    const size_t count = PAGES((size_t)bytes);
    uintptr_t last = (uintptr_t)allocate_many(count, 4096)[count - 1];
    unsigned char resident = 0;

    while (last % PA_HUGE_PAGE_SIZE < 256 * PA_KIB || last % PA_HUGE_PAGE_SIZE > 512 * PA_KIB)
        last = (uintptr_t)allocate(4096);
    mincore((void *)((last + PA_MIB) & -pa_page_size), pa_page_size, &resident);
    return (void *)(uintptr_t)(resident & 1);
}

START_TEST(a_thread_gets_huge_pages_once_it_has_filled_some_mebibytes)
{
    static const size_t filled[] = {2 * PA_MIB, 8 * PA_MIB, 8 * PA_MIB};
    pthread_t thread;
    void *is_ahead = NULL;

    START(_i == 2 ? "PYARENA_HUGEPAGES=off" : "PYARENA_HUGEPAGES=on");
    pthread_create(&thread, NULL, grow_a_thread_heap, (void *)filled[_i]);
    pthread_join(thread, &is_ahead);
    ck_assert_int_eq(is_ahead != NULL, _i == 1 && pa_os_has_huge_pages());
    ck_assert_int_le(mallopt_value(M_MMAP_THRESHOLD), PA_MIB);
}
END_TEST

START_TEST(even_a_small_reserve_gives_its_empty_arenas_to_glibc)
{
    const size_t small = 4 * PA_MIB / PA_SMALL_MAX;

    START_PLAIN();
    free_many(allocate_many(small, PA_SMALL_MAX), small);
    ck_assert_uint_gt(take_account().bytes.empty_pools, 3 * PA_MIB);
    allocate_many(PAGES(8 * PA_MIB), 4096);
    ck_assert_uint_le(take_account().bytes.empty_pools, 2 * PA_MIB);
}
END_TEST

START_TEST(each_side_gives_up_its_reserve_as_the_other_grows)
{
    const size_t small = 48 * PA_MIB / PA_SMALL_MAX;
    const size_t large = PAGES(48 * PA_MIB);

    START_PLAIN();
    for (int round = 0; round < 2; round++)
        free_many(allocate_many(small, PA_SMALL_MAX), small);
    ck_assert_uint_gt(take_account().bytes.empty_pools, 40 * PA_MIB);
    for (int round = 0; round < 2; round++)
        free_many(allocate_many(large, 4096), large);
    ck_assert_uint_le(take_account().bytes.empty_pools, 8 * PA_MIB);

    const int trims = glibc_trim_count();

    allocate_many(small, PA_SMALL_MAX);
    ck_assert_int_eq(glibc_trim_count(), trims + 1);
}
END_TEST

TCase *large_tests(void)
{
    TCase *tests = tcase_create("large");

    tcase_add_test(tests, every_cached_size_has_the_smallest_class_that_holds_it);
    if (!USES_GLIBC_CHUNKS)
        return tests;
    tcase_add_test(tests, a_request_is_rounded_up_only_after_a_free_in_its_class);
    tcase_add_test(tests, an_aligned_request_takes_only_a_cached_block_that_suits_it);
    tcase_add_test(tests, the_cache_is_bounded_and_is_emptied_in_time);
    tcase_add_test(tests, a_big_heap_raises_the_thresholds_and_a_small_one_leaves_them);
    tcase_add_loop_test(tests, the_users_thresholds_are_left_alone, 0, 3);
    tcase_add_test(tests, the_programs_threshold_ends_the_steering);
    tcase_add_test(tests, glibc_is_trimmed_after_the_first_teardown_and_not_after_each);
    tcase_add_test(tests, a_heap_with_survivors_is_trimmed_once_it_has_stayed_so);
    tcase_add_loop_test(tests, a_thread_gets_huge_pages_once_it_has_filled_some_mebibytes, 0, 3);
    tcase_add_test(tests, even_a_small_reserve_gives_its_empty_arenas_to_glibc);
    tcase_add_test(tests, each_side_gives_up_its_reserve_as_the_other_grows);
    return tests;
}
