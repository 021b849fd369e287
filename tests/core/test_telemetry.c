/* What the segment's rings hold, and that allocation depends on none of the segment. */
#include <string.h>

#include "harness.h"
#include "policy/limits.h"
#include "telemetry/allowance.h"
#include "telemetry/ring.h"

static const void *newest(enum pa_table_id ring, uint64_t age)
{
    const struct pa_table_header *table = &pa_segment->tables[ring];
    const uint64_t number = table->written - 1 - age;
    const struct pa_record_header *record =
        pa_segment_entry(ring, (uint32_t)(number % table->capacity));

    REQUIRE(record->number == number);
    REQUIRE(record->checksum == pa_record_checksum(record, table->entry_size));
    return record;
}

static void work_for(uint64_t duration, size_t size)
{
    for (uint64_t time = 0; time < duration; time += 10 * PA_MILLISECOND) {
        advance_clock(10 * PA_MILLISECOND);
        for (int i = 0; i < 500; i++)
            pa_free(allocate(size));
    }
}

static uint64_t span_of(enum pa_table_id ring)
{
    const struct pa_record_header *last = newest(ring, 0);
    const struct pa_record_header *first = newest(ring, pa_segment->tables[ring].count - 1);

    return last->time_ns - first->time_ns;
}

START_TEST(snapshots_are_at_most_ten_a_second_and_trends_cover_a_minute)
{
    START_PLAIN();
    work_for(100 * PA_SECOND, _i == 0 ? 64 : 2048);

    const struct pa_snapshot_record *last = newest(PA_TABLE_SNAPSHOTS, 0);
    const struct pa_trend_record *trend = newest(PA_TABLE_SECONDS, 0);

    ck_assert_uint_le(pa_segment->tables[PA_TABLE_SNAPSHOTS].written, 1000);
    ck_assert_uint_ge(span_of(PA_TABLE_SECONDS), 60 * PA_SECOND);
    ck_assert_uint_ge(last->header.time_ns, 99 * PA_SECOND);
    ck_assert_uint_gt(last->allocs[3] + last->large_allocs, 4900000);
    ck_assert_uint_gt(trend->allocs + trend->large_allocs, 4900000);
}
END_TEST

static uint64_t bytes_in_segment(void)
{
    uint64_t end = 0;

    for (size_t id = 0; id < PA_TABLE_COUNT; id++)
        end += (uint64_t)pa_segment->tables[id].count * pa_segment->tables[id].entry_size;
    return end;
}

START_TEST(hours_of_work_leave_an_hour_of_history_in_a_small_segment)
{
    START("PYARENA_SAMPLE=512K");
    allocate_many(8 * PA_MIB / 256, 256);
    for (int second = 0; second < 2 * 3600; second++) {
        advance_clock(PA_SECOND);
        free_many(allocate_many(200, 64), 200);
        if (second % 10 == 0)
            pa_trim(0);
    }
    ck_assert_uint_ge(span_of(PA_TABLE_MINUTES), 3600 * PA_SECOND);
    ck_assert_uint_le(bytes_in_segment(), 60 * PA_KIB);
    ck_assert_uint_eq(pa_segment->cut_tables, 0);
}
END_TEST

START_TEST(the_allowances_sum_to_an_eighth_and_hundreds_fit_in_a_container)
{
    const uint64_t filesystem = 64 * PA_MIB << 2 * _i;
    uint64_t total = pa_allowance_of_the_dead(filesystem);
    size_t rank = 1;

    pa_page_size = 4096;
    for (; rank < 20000 && pa_allowance(filesystem, 0, rank) != 0; rank++)
        total += pa_allowance(filesystem, 0, rank);
    ck_assert_uint_le(total, filesystem / 8);
    ck_assert_uint_ge(rank, 500);
    ck_assert_uint_ge(pa_allowance(filesystem, 0, 1), filesystem / 200);
    ck_assert_uint_eq(pa_allowance(filesystem, filesystem / 2, 1), PA_LEAST_ALLOWANCE);
}
END_TEST

START_TEST(a_slow_program_still_leaves_snapshots)
{
    START_PLAIN();
    for (int i = 0; i < 600; i++) {
        advance_clock(100 * PA_MILLISECOND);
        pa_free(allocate(64));
    }
    ck_assert_uint_ge(pa_segment->tables[PA_TABLE_SNAPSHOTS].written, 30);
}
END_TEST

static uint64_t snapshots(void)
{
    return pa_segment->tables[PA_TABLE_SNAPSHOTS].written;
}

/* Every class has had its burst, and then has one call in 3 s. */
START_TEST(time_goes_on_after_a_burst)
{
    START_PLAIN();
    for (size_t i = 0; i < 1000000; i++)
        pa_free(allocate(1 + i % PA_SMALL_MAX));

    const uint64_t before = snapshots();

    for (size_t i = 0; i < 200; i++) {
        advance_clock(100 * PA_MILLISECOND);
        pa_free(allocate(1 + i * 16 % PA_SMALL_MAX));
    }
    ck_assert_uint_ge(snapshots() - before, 20);
}
END_TEST

static void *free_slowly(void *blocks)
{
    for (size_t i = 0; i < 1000; i++) {
        advance_clock(10 * PA_MILLISECOND);
        pa_free(((void **)blocks)[i]);
    }
    return NULL;
}

START_TEST(a_thread_that_only_frees_keeps_time)
{
    static const size_t sizes[] = {500, 800, 5000, 50000};

    START_PLAIN();

    void **blocks = allocate_many(1000, sizes[_i]);
    const uint64_t before = snapshots();

    in_thread(free_slowly, blocks);
    ck_assert_uint_ge(snapshots() - before, 20);
}
END_TEST

START_TEST(every_way_of_allocating_keeps_the_countdown)
{
    START("PYARENA_SAMPLE=4K");
    for (int i = 0; i < 20000; i++) {
        void *block = _i == 0   ? reallocate(allocate(16), 256)
                      : _i == 1 ? pa_allocate_zeroed(1, 256, NULL)
                                : pa_allocate_aligned(256, 1, NULL);

        REQUIRE((uint32_t)pa_thread_heap->countdown <= PA_STRIDE_MAX);
        pa_free(block);
    }
}
END_TEST

START_TEST(mapping_release_and_trim_are_events)
{
    START_PLAIN();
    pa_free(allocate(64));
    pa_trim(0);

    const struct pa_event_record *mapped = newest(PA_TABLE_EVENTS, 2);
    const struct pa_event_record *released = newest(PA_TABLE_EVENTS, 1);
    const struct pa_event_record *trim = newest(PA_TABLE_EVENTS, 0);

    ck_assert_uint_eq(mapped->kind, PA_EVENT_ARENA_MAPPED);
    ck_assert_uint_eq(mapped->values[0], (uintptr_t)pa_tables.base);
    ck_assert_uint_eq(released->kind, PA_EVENT_ARENA_RELEASED);
    ck_assert_uint_eq(trim->kind, PA_EVENT_TRIM);
    ck_assert_uint_eq(trim->values[0], PA_MAX(PA_POOL_SIZE, pa_page_size));
}
END_TEST

START_TEST(a_scribbled_segment_does_not_disturb_allocation)
{
    START("PYARENA_SAMPLE=4K");
    for (int round = 0; round < 20; round++) {
        void **blocks = allocate_many(20000, 200);

        memset(pa_segment, 0xa5, pa_page_size);
        advance_clock(PA_SECOND);
        for (size_t i = 0; i < 20000; i++)
            *(size_t *)blocks[i] = i;
        for (size_t i = 0; i < 20000; i++)
            REQUIRE(*(size_t *)blocks[i] == i);
        free_many(blocks, 20000);
    }
    flush_caches();
    ck_assert_uint_eq(take_account().record.pools[pa_class_of(200)], 0);
}
END_TEST

TCase *telemetry_tests(void)
{
    TCase *tests = tcase_create("telemetry");

    tcase_add_loop_test(tests, snapshots_are_at_most_ten_a_second_and_trends_cover_a_minute, 0, 2);
    tcase_add_test(tests, hours_of_work_leave_an_hour_of_history_in_a_small_segment);
    tcase_add_loop_test(tests, the_allowances_sum_to_an_eighth_and_hundreds_fit_in_a_container, 0,
                        5);
    tcase_add_test(tests, a_slow_program_still_leaves_snapshots);
    tcase_add_test(tests, time_goes_on_after_a_burst);
    tcase_add_loop_test(tests, a_thread_that_only_frees_keeps_time, 0, 4);
    tcase_add_loop_test(tests, every_way_of_allocating_keeps_the_countdown, 0, 3);
    tcase_add_test(tests, mapping_release_and_trim_are_events);
    tcase_add_test(tests, a_scribbled_segment_does_not_disturb_allocation);
    return tests;
}
