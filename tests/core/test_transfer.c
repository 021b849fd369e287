/* Blocks on their way from a thread that frees to one that allocates. Each test runs for a small, a
 * medium and a long class. */
#include <pthread.h>

#include "cache/transfer.h"
#include "harness.h"
#include "policy/limits.h"
#include "small/arena.h"
#include "util/random.h"

static const size_t sizes[] = {64, 768, 2048 + 8};
static size_t size;
static size_t count;
static void **blocks;
static pthread_barrier_t barrier;

static struct pa_chain passing(void)
{
    return pa_transfer_peek(pa_class_of_request(size));
}

static void *free_all(void *ignored)
{
    /* A heap of its own, from the first free. */
    allocate(1);
    for (size_t i = 0; i < count; i++)
        pa_free(blocks[i]);
    return NULL;
}

static void start_with(size_t block_size, size_t block_count)
{
    START_PLAIN();
    blocks = allocate_many(count = block_count, size = block_size);
}

static void pass_some(int index)
{
    start_with(sizes[index], index == 0 ? 900 : 60);
    in_thread(free_all, NULL);
    REQUIRE(passing().count >= count / 3);
}

START_TEST(a_surplus_reaches_the_thread_that_ran_dry)
{
    pass_some(_i);
    check_invariants();

    const size_t passed = passing().count;
    const void *first = passing().first;
    const long requests = glibc_request_count();

    while (allocate(size) != first)
        REQUIRE(passing().count == passed);
    allocate_many(passed - 1, size);
    ck_assert_uint_eq(passing().count, 0);
    ck_assert_int_eq(glibc_request_count(), requests);
    check_invariants();
}
END_TEST

START_TEST(a_threads_own_blocks_are_not_passed_on)
{
    start_with(sizes[_i], 900);
    free_many(blocks, count);
    ck_assert_uint_eq(passing().count, 0);
}
END_TEST

START_TEST(time_and_a_trim_empty_the_lists)
{
    pass_some(_i / 2);
    if (_i % 2 == 0)
        pa_trim(0);
    else
        work_lightly(2 * PA_FLUSH_INTERVAL);
    ck_assert_uint_eq(passing().count, 0);
    check_invariants();
}
END_TEST

START_TEST(a_teardown_by_another_thread_leaves_little_behind)
{
    uint64_t random = 1;

    start_with(sizes[_i], 8 * PA_MIB / sizes[_i]);
    for (size_t left = count; left > 1; left--) {
        const size_t i = pa_random_next(&random) % left;
        void *block = blocks[i];

        blocks[i] = blocks[left - 1];
        blocks[left - 1] = block;
    }
    in_sleeping_thread(free_all, NULL);
    ck_assert_uint_le(pa_arenas_totals().used_pools, 48);
    ck_assert_uint_le(take_account().record.large_cached_bytes, PA_TRANSFER_BYTES);
    check_invariants();
}
END_TEST

static void find_them_free_and_usable(void)
{
    const struct pa_account account = take_account();

    REQUIRE(account.live_blocks[pa_class_of(sizes[0])] + account.record.large_live_bytes == 0);
    REQUIRE(passing().count != 0);
    check_invariants();
    allocate_many(2 * count, size);
    REQUIRE(passing().count == 0);
}

START_TEST(a_child_inherits_the_blocks_in_passing)
{
    pass_some(_i);
    in_child(find_them_free_and_usable);
}
END_TEST

static void *pass_blocks(void *is_producer)
{
    for (int round = 0; round < 200; round++) {
        void **batch = is_producer != NULL ? allocate_many(count, size) : NULL;

        if (is_producer == NULL)
            free_many(blocks, count);
        pthread_barrier_wait(&barrier);
        if (is_producer != NULL)
            blocks = batch;
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}

START_TEST(the_counts_are_exact_after_both_sides_ran_at_once)
{
    pthread_t producer;

    start_with(sizes[_i], 200);
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&producer, NULL, pass_blocks, "producer");
    in_thread(pass_blocks, NULL);
    pthread_join(producer, NULL);

    const struct pa_account account = take_account();

    ck_assert_uint_eq(account.record.large_allocs - account.record.large_frees +
                          account.live_blocks[pa_class_of(sizes[0])],
                      count);
    check_invariants();
}
END_TEST

TCase *transfer_tests(void)
{
    TCase *tests = tcase_create("transfer");

    tcase_add_loop_test(tests, a_surplus_reaches_the_thread_that_ran_dry, 0, 3);
    tcase_add_loop_test(tests, a_threads_own_blocks_are_not_passed_on, 0, 3);
    tcase_add_loop_test(tests, time_and_a_trim_empty_the_lists, 0, 6);
    tcase_add_loop_test(tests, a_teardown_by_another_thread_leaves_little_behind, 0, 3);
    tcase_add_loop_test(tests, a_child_inherits_the_blocks_in_passing, 0, 3);
    tcase_add_loop_test(tests, the_counts_are_exact_after_both_sides_ran_at_once, 0, 3);
    return tests;
}
