/* Blocks on their way from a thread that frees to one that allocates. */
#include <pthread.h>
#include <signal.h>

#include "harness.h"
#include "small/arena.h"
#include "small/shelf.h"
#include "util/random.h"

enum { SIZE = 64, CLASS = SIZE / 16 - 1, FEW = 900, MANY = 100000 };

static void **blocks;
static size_t count;
static pthread_barrier_t barrier;

static void *free_and_sleep(void *ignored)
{
    /* A heap of its own, from the first free. */
    allocate(1);
    for (size_t i = 0; i < count; i++)
        pa_free(blocks[i]);
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return NULL;
}

static void have_another_thread_free(void)
{
    pthread_t thread;

    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&thread, NULL, free_and_sleep, NULL);
    pthread_detach(thread);
    pthread_barrier_wait(&barrier);
}

static void stock_a_shelf(void)
{
    START_PLAIN();
    blocks = allocate_many(count = FEW, SIZE);
    have_another_thread_free();
    REQUIRE(pa_shelves_count(CLASS) > FEW / 3 && pa_shelves_hold(blocks[0]));
}

START_TEST(shelved_blocks_come_back_in_the_order_they_were_freed)
{
    stock_a_shelf();
    check_invariants();

    const size_t shelved = pa_shelves_count(CLASS);

    while (allocate(SIZE) != blocks[0])
        REQUIRE(pa_shelves_count(CLASS) == shelved);
    for (size_t i = 1; i < shelved; i++)
        REQUIRE(allocate(SIZE) == blocks[i]);
    ck_assert_uint_eq(pa_shelves_count(CLASS), 0);
    check_invariants();
}
END_TEST

START_TEST(a_threads_own_blocks_are_not_shelved)
{
    START_PLAIN();
    free_many(allocate_many(FEW, SIZE), FEW);
    ck_assert_uint_eq(pa_shelves_count(CLASS), 0);
}
END_TEST

START_TEST(time_and_a_trim_clear_the_shelves)
{
    stock_a_shelf();
    if (_i == 0) {
        pa_trim(0);
    } else {
        advance_clock(2 * PA_SECOND);
        allocate(PA_SMALL_MAX);
    }
    ck_assert_uint_eq(pa_shelves_count(CLASS), 0);
    check_invariants();
}
END_TEST

START_TEST(a_teardown_by_another_thread_leaves_no_pools_to_a_shelf)
{
    uint64_t random = 1;

    START_PLAIN();
    blocks = allocate_many(count = MANY, SIZE);
    for (size_t left = count; left > 1; left--) {
        const size_t i = pa_random_next(&random) % left;
        void *block = blocks[i];

        blocks[i] = blocks[left - 1];
        blocks[left - 1] = block;
    }
    have_another_thread_free();
    ck_assert_uint_le(pa_arenas_totals().used_pools, 48);
    check_invariants();
}
END_TEST

START_TEST(a_second_free_finds_the_block_on_its_shelf)
{
    stock_a_shelf();
    pa_free(blocks[0]);
}
END_TEST

static void check_none_is_live(void)
{
    REQUIRE(take_account().live_blocks[CLASS] == 0);
    check_invariants();
}

START_TEST(a_child_does_not_count_shelved_blocks_as_live)
{
    stock_a_shelf();
    in_child(check_none_is_live);
}
END_TEST

TCase *shelf_tests(void)
{
    TCase *tests = tcase_create("shelves");

    tcase_add_test(tests, shelved_blocks_come_back_in_the_order_they_were_freed);
    tcase_add_test(tests, a_threads_own_blocks_are_not_shelved);
    tcase_add_loop_test(tests, time_and_a_trim_clear_the_shelves, 0, 2);
    tcase_add_test(tests, a_teardown_by_another_thread_leaves_no_pools_to_a_shelf);
    tcase_add_test_raise_signal(tests, a_second_free_finds_the_block_on_its_shelf, SIGABRT);
    tcase_add_test(tests, a_child_does_not_count_shelved_blocks_as_live);
    return tests;
}
