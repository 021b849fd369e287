/* How much idle memory is kept, over both halves of the heap and all of glibc's arenas. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"
#include "large/sweep.h"
#include "policy/limits.h"
#include "small/arena.h"

#define KEPT (PA_IDLE_FLOOR + PA_SPARE_BYTES + PA_MIB)

/* The addresses that a run of blocks took up. They lie in one of glibc's heaps. */
struct span {
    char *start;
    char *end;
};

static size_t resident(const struct span *span)
{
    return resident_within(span->start, (size_t)(span->end - span->start));
}

/* Writes `bytes` in blocks of `size`, and frees all but every `kept_one_in`th, or with 0 all. */
static struct span *fill_and_thin(size_t bytes, size_t size, size_t kept_one_in)
{
    const size_t count = bytes / size;
    struct span *span = malloc(sizeof *span);
    void **blocks = allocate_many(count, size);

    *span = (struct span){blocks[count / 2], blocks[count / 2]};
    for (size_t i = 0; i < count; i++) {
        memset(blocks[i], 1, size);
        span->start = PA_MIN(span->start, (char *)blocks[i]);
        span->end = PA_MAX(span->end, (char *)blocks[i] + size);
    }
    for (size_t i = 0; i < count; i++) {
        if (kept_one_in == 0 || i % kept_one_in != 0)
            pa_free(blocks[i]);
    }
    return span;
}

static void *fill_and_empty(void *bytes)
{
    return fill_and_thin((size_t)bytes, 4000, 0);
}

static void *swing(void *bytes)
{
    for (int round = 0; round < 3; round++)
        fill_and_empty(bytes);
    return fill_and_empty(bytes);
}

static void *leave_holes(void *bytes)
{
    return fill_and_thin((size_t)bytes, 60000, 20);
}

static void *here(void *(*body)(void *), void *argument)
{
    return body(argument);
}

/* The main arena, and another, whose thread sleeps or has ended. */
static void *(*const places[])(void *(*)(void *), void *) = {here, in_sleeping_thread, in_thread};

START_TEST(a_first_teardown_goes_back_at_once)
{
    START_PLAIN();
    ck_assert_uint_le(resident(places[_i](fill_and_empty, (void *)(32 * PA_MIB))), KEPT);
}
END_TEST

START_TEST(a_reserve_is_earned_by_reuse_and_lost_when_things_turn_quiet)
{
    START_PLAIN();

    const struct span *span = places[_i](swing, (void *)(32 * PA_MIB));

    ck_assert_uint_ge(resident(span), 30 * PA_MIB);
    work_lightly(3 * PA_SECOND);
    if (places[_i] != here || !is_emulated())
        ck_assert_uint_le(resident(span), PA_IDLE_FLOOR);
    check_invariants();
}
END_TEST

START_TEST(holes_go_back)
{
    START_PLAIN();

    const struct span *span = places[_i](leave_holes, (void *)(48 * PA_MIB));

    work_lightly(3 * PA_SECOND);
    ck_assert_uint_le(resident(span), 48 * PA_MIB / 20 + KEPT);
}
END_TEST

START_TEST(threads_that_take_turns_share_one_reserve)
{
    const struct span *spans[8];
    size_t total = 0;

    START_PLAIN();
    for (size_t i = 0; i < PA_COUNT_OF(spans); i++)
        spans[i] = in_sleeping_thread(swing, (void *)(8 * PA_MIB));
    for (size_t i = 0; i < PA_COUNT_OF(spans); i++)
        total += resident(spans[i]);
    ck_assert_uint_le(total, 16 * PA_MIB);
    pa_trim(0);
    for (size_t i = 0; i < PA_COUNT_OF(spans); i++)
        ck_assert_uint_le(resident(spans[i]), PA_MIB);
}
END_TEST

/* malloc_trim would visit every hole in one pause. */
START_TEST(very_many_holes_are_swept_in_steps)
{
    START_PLAIN();

    const struct span *span = fill_and_thin(400 * PA_MIB, 2000, 12);

    work_lightly(3 * PA_SECOND);
    ck_assert_int_eq(glibc_trim_count(), 0);
    ck_assert_uint_le(resident(span), 150 * PA_MIB);
    ck_assert_uint_eq(pa_sweep_borrowed_bytes(), 0);
    check_invariants();
}
END_TEST

START_TEST(each_half_gives_up_its_reserve_as_the_other_grows)
{
    const size_t bytes = 48 * PA_MIB;

    START_PLAIN();
    for (int round = 0; round < 3; round++)
        fill_and_thin(bytes, PA_SMALL_MAX, 0);
    ck_assert_uint_gt(take_account().bytes.empty_pools, 40 * PA_MIB);

    const struct span *span = swing((void *)bytes);

    ck_assert_uint_le(take_account().bytes.empty_pools, 14 * PA_MIB);
    ck_assert_uint_gt(resident(span), 40 * PA_MIB);
    allocate_many(bytes / PA_SMALL_MAX, PA_SMALL_MAX);
    ck_assert_uint_le(resident(span), 14 * PA_MIB);
}
END_TEST

static void grow_a_little(void)
{
    const size_t fresh = pa_arenas_totals().fresh_pools;
    const size_t bytes = take_account().bytes.empty_pools + PA_MIB / 4;

    allocate_many(bytes / PA_SMALL_MAX, PA_SMALL_MAX);
    REQUIRE((pa_arenas_totals().fresh_pools - fresh) * PA_POOL_SIZE < PA_MIB);
}

START_TEST(a_child_does_not_inherit_the_right_to_huge_pages)
{
    START_PLAIN();
    allocate_many(31 * PA_MIB / PA_SMALL_MAX, PA_SMALL_MAX);
    in_child(grow_a_little);
}
END_TEST

START_TEST(only_pages_that_the_program_touches_are_resident_in_glibcs_half)
{
    enum { SIZE = 100 * PA_KIB, COUNT = 400 };
    size_t total = 0;

    START_PLAIN();
    fill_and_thin(16 * PA_MIB, 4000, 1);
    for (int i = 0; i < COUNT; i++)
        total += resident_within(allocate(SIZE), SIZE);
    ck_assert_uint_le(total, PA_HUGE_PAGE_SIZE);
}
END_TEST

TCase *policy_tests(void)
{
    TCase *tests = tcase_create("policy");

    tcase_add_loop_test(tests, a_first_teardown_goes_back_at_once, 0, 3);
    tcase_add_loop_test(tests, a_reserve_is_earned_by_reuse_and_lost_when_things_turn_quiet, 0, 3);
    tcase_add_loop_test(tests, holes_go_back, 0, 3);
    tcase_add_test(tests, threads_that_take_turns_share_one_reserve);
    tcase_add_test(tests, very_many_holes_are_swept_in_steps);
    tcase_add_test(tests, each_half_gives_up_its_reserve_as_the_other_grows);
    tcase_add_test(tests, a_child_does_not_inherit_the_right_to_huge_pages);
    tcase_add_test(tests, only_pages_that_the_program_touches_are_resident_in_glibcs_half);
    return tests;
}
