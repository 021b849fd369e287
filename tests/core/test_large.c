/* What is known of glibc, what is asked of it, and what is left to its user. */
#include <string.h>

#include "harness.h"
#include "large/mappings.h"
#include "policy/policy.h"
#include "telemetry/segment.h"

enum { SIZE = 4096, COUNT = 32 * PA_MIB / SIZE };

/* glibc hands out a hole whole when it is only a little longer than the request. */
START_TEST(the_probe_is_not_put_off_by_holes)
{
    void *holes[200];

    pa_glibc_bind();
    for (size_t i = 0; i < PA_COUNT_OF(holes); i++) {
        holes[i] = pa_glibc.malloc(1064 + 32 * (i / 2) + 16 * (size_t)_i);
        pa_glibc.malloc(1100);
    }
    for (size_t i = 0; i < PA_COUNT_OF(holes); i++)
        pa_glibc.free(holes[i]);
    START_PLAIN();
    pa_free(allocate(8000));
    ck_assert_uint_ge(take_account().record.large_cached_bytes, 8000);
    ck_assert_uint_eq(pa_segment->flags & PA_SEGMENT_CHUNKS_UNKNOWN, 0);
}
END_TEST

START_TEST(an_unknown_glibc_is_left_to_itself_and_the_segment_says_so)
{
    disguise_glibc();
    START("PYARENA_SAMPLE=8K");
    run_model(1, 40000, false);
    free_many(allocate_many(COUNT, SIZE), COUNT);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
    ck_assert_int_eq(mallopt_value(M_TRIM_THRESHOLD), -1);
    ck_assert_uint_ne(pa_segment->flags & PA_SEGMENT_CHUNKS_UNKNOWN, 0);
}
END_TEST

/* A plug-in may call glibc directly, and get a chunk that still bears our mark. */
START_TEST(blocks_from_glibc_itself_may_be_freed)
{
    START_PLAIN();
    for (size_t size = 600; size < 100000; size *= 2) {
        free_many(allocate_many(20, size), 20);
        flush_caches();
        for (int i = 0; i < 20; i++)
            pa_free(reallocate(pa_glibc.malloc(size), size + i % 2 * size));
    }
    ck_assert_uint_eq(take_account().record.large_live_bytes, 0);
}
END_TEST

START_TEST(the_users_thresholds_are_left_alone)
{
    static const char *const settings[] = {"MALLOC_TRIM_THRESHOLD_=1", "MALLOC_TOP_PAD_=1",
                                           "GLIBC_TUNABLES=a=1:glibc.malloc.mmap_threshold=1"};

    START(settings[_i]);
    free_many(allocate_many(COUNT, SIZE), COUNT);
    work_lightly(3 * PA_SECOND);
    ck_assert_int_eq(mallopt_value(M_TRIM_THRESHOLD), -1);
    ck_assert_int_eq(mallopt_value(M_MMAP_THRESHOLD), -1);
    ck_assert_int_eq(glibc_trim_count(), 0);
    ck_assert_uint_ne(pa_segment->flags & PA_SEGMENT_USER_TUNED, 0);
}
END_TEST

START_TEST(the_programs_threshold_wins_too)
{
    START_PLAIN();
    free_many(allocate_many(COUNT, SIZE), COUNT);
    ck_assert_int_gt(mallopt_value(M_TRIM_THRESHOLD), PA_MIB);
    ck_assert_uint_eq(pa_segment->flags & PA_SEGMENT_USER_TUNED, 0);
    pa_tuning_mallopt(M_TRIM_THRESHOLD, 12345);
    free_many(allocate_many(COUNT, SIZE), COUNT);
    ck_assert_int_eq(mallopt_value(M_TRIM_THRESHOLD), 12345);
    ck_assert_uint_ne(pa_segment->flags & PA_SEGMENT_USER_TUNED, 0);
}
END_TEST

static bool is_mapped(const void *block)
{
    return pa_chunk_has_flag(block, PA_CHUNK_MAPPED);
}

/* Otherwise calloc would have to write them, and their untouched pages could be resident. */
START_TEST(blocks_that_glibc_would_map_stay_mapped)
{
    START_PLAIN();
    allocate_many(is_emulated() ? COUNT / 2 : COUNT, SIZE);
    /* One may fit in the top that was made ready for that run. */
    allocate_many(1, 512 * PA_KIB);
    for (int i = 0; i < 100; i++)
        REQUIRE(is_mapped(pa_allocate_zeroed(1, 512 * PA_KIB, NULL)));
    ck_assert_int_eq(mallopt_value(M_TOP_PAD), -1);
}
END_TEST

START_TEST(a_big_buffer_that_is_reused_keeps_its_pages)
{
    const size_t size = 6 * PA_MIB;

    START_PLAIN();
    for (int round = 0; round < 4; round++)
        pa_free(memset(allocate(size), 1, size));
    ck_assert_uint_ge(resident_within(allocate(size), size), size - PA_MIB);
}
END_TEST

static void *use_many_big_blocks(void *ignored)
{
    const size_t size = 8 * PA_MIB;
    const size_t count = PA_BIG_BLOCKS_IN_ARENAS / size + 4;

    /* The first makes the thread's arena, which glibc could size to fit the second. */
    pa_free(allocate(SIZE));
    pa_free(allocate(2 * size));

    void **blocks = allocate_many(count, size);

    REQUIRE(!is_mapped(blocks[0]) && is_mapped(blocks[count - 1]));
    pa_free(memset(blocks[count - 1], 1, size));
    REQUIRE(pa_mappings_bytes() >= size);
    blocks[count - 1] = allocate(size + PA_MIB);
    REQUIRE(resident_within(blocks[count - 1], size) >= size - PA_MIB);
    free_many(blocks, count);
    return NULL;
}

START_TEST(many_big_blocks_in_threads_are_mapped_and_their_mappings_reused)
{
    START_PLAIN();
    in_thread(use_many_big_blocks, NULL);
    work_lightly(3 * PA_SECOND);
    ck_assert_uint_eq(pa_mappings_bytes(), 0);
    check_invariants();
}
END_TEST

TCase *large_tests(void)
{
    TCase *tests = tcase_create("large");

    tcase_add_loop_test(tests, the_probe_is_not_put_off_by_holes, 0, 2);
    tcase_add_test(tests, an_unknown_glibc_is_left_to_itself_and_the_segment_says_so);
    tcase_add_test(tests, blocks_from_glibc_itself_may_be_freed);
    tcase_add_loop_test(tests, the_users_thresholds_are_left_alone, 0, 3);
    tcase_add_test(tests, the_programs_threshold_wins_too);
    tcase_add_test(tests, blocks_that_glibc_would_map_stay_mapped);
    tcase_add_test(tests, a_big_buffer_that_is_reused_keeps_its_pages);
    tcase_add_test(tests, many_big_blocks_in_threads_are_mapped_and_their_mappings_reused);
    return tests;
}
