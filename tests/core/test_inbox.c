/* Large blocks on their way from a thread that frees to one that allocates. */
#include <pthread.h>
#include <signal.h>

#include "harness.h"
#include "heap/registry.h"

/* A class's own size, so that no credit is needed. */
enum { SIZE = 1024 + 8, MANY = 200 };

static void **blocks;
static size_t count;
static pthread_barrier_t barrier;

static size_t arrived(struct pa_heap *heap)
{
    return pa_large_cache_count(&pa_heap_storage(heap)->inbox.cache);
}

static void *free_all(void *ignored)
{
    /* A heap of its own, from the first free. */
    allocate(1);
    for (size_t i = 0; i < count; i++)
        pa_free(blocks[i]);
    return NULL;
}

/* The thread's own cache has ended with it. */
static void have_another_thread_free(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, free_all, NULL);
    pthread_join(thread, NULL);
}

/* Returns the blocks that arrived. glibc may have made some of the others a little too long. */
static void **stock_the_inbox(void)
{
    blocks = allocate_many(count = MANY, SIZE);
    have_another_thread_free();
    REQUIRE(arrived(pa_thread_heap) == PA_LARGE_DEPTH);
    return pa_heap_storage(pa_thread_heap)->inbox_slots[pa_large_class_of(SIZE).index];
}

START_TEST(a_surplus_reaches_the_thread_that_ran_dry)
{
    START_PLAIN();

    void **sent = stock_the_inbox();

    ck_assert_uint_eq(take_account().record.large_cached_bytes, PA_LARGE_DEPTH * SIZE);
    ck_assert_uint_eq(take_account().record.large_live_bytes, 0);
    for (size_t i = PA_LARGE_DEPTH; i-- > 0;) {
        REQUIRE(allocate(SIZE) == sent[i]);
        REQUIRE(take_account().record.large_cached_bytes == i * SIZE);
    }
}
END_TEST

START_TEST(credits_travel_too)
{
    START_PLAIN();
    blocks = allocate_many(count = MANY, 4200);
    have_another_thread_free();
    ck_assert_uint_ge(pa_usable_size(allocate(4200)), pa_large_class_of(4200).size);
}
END_TEST

START_TEST(a_thread_that_frees_few_keeps_them)
{
    START_PLAIN();
    blocks = allocate_many(count = PA_LARGE_DEPTH * 3 / 2, SIZE);
    have_another_thread_free();
    ck_assert_uint_eq(arrived(pa_thread_heap), 0);
}
END_TEST

START_TEST(a_thread_sends_nothing_to_itself)
{
    START_PLAIN();
    free_many(allocate_many(MANY, SIZE), MANY);
    ck_assert_uint_eq(arrived(pa_thread_heap), 0);
}
END_TEST

START_TEST(the_inbox_is_bounded)
{
    const size_t budget = 2 * PA_MIB;

    START_PLAIN();
    for (size_t size = 8192; size <= 32768; size *= 2) {
        blocks = allocate_many(count = MANY, size);
        have_another_thread_free();
    }
    ck_assert_uint_gt(take_account().record.large_cached_bytes, budget / 4);
    ck_assert_uint_le(take_account().record.large_cached_bytes, budget / 2);
}
END_TEST

static void *stock_and_end(void *ignored)
{
    stock_the_inbox();
    return NULL;
}

START_TEST(the_inbox_is_emptied_by_a_flush_by_time_and_by_the_threads_end)
{
    pthread_t thread;

    START_PLAIN();
    if (_i == 0) {
        stock_the_inbox();
        flush_caches();
    } else if (_i == 1) {
        stock_the_inbox();
        advance_clock(2 * PA_SECOND);
        allocate(1);
    } else {
        pthread_create(&thread, NULL, stock_and_end, NULL);
        pthread_join(thread, NULL);
    }
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
}
END_TEST

static void *ask_and_end(void *ignored)
{
    blocks = allocate_many(count = MANY, SIZE);
    return NULL;
}

START_TEST(nothing_is_sent_to_a_thread_that_has_ended)
{
    pthread_t thread;

    START_PLAIN();
    allocate(1);
    pthread_create(&thread, NULL, ask_and_end, NULL);
    pthread_join(thread, NULL);
    free_all(NULL);
    flush_caches();
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
}
END_TEST

START_TEST(a_second_free_finds_the_block_in_the_inbox)
{
    START_PLAIN();
    pa_free(stock_the_inbox()[0]);
}
END_TEST

static void count_one_large_block(void)
{
    const struct pa_snapshot_record record = take_account().record;

    REQUIRE(record.large_allocs - record.large_frees == 1 && record.large_live_bytes / SIZE == 1);
    REQUIRE(record.large_cached_bytes == 0 && arrived(pa_thread_heap) == 0);
}

START_TEST(a_child_does_not_count_the_inbox_as_live)
{
    START_PLAIN();
    allocate(SIZE);
    stock_the_inbox();
    in_child(count_one_large_block);
}
END_TEST

static void *pass_blocks(void *role)
{
    enum { ROUNDS = 200 };

    for (int round = 0; round < ROUNDS; round++) {
        void **batch = role != NULL ? allocate_many(MANY, SIZE) : blocks;

        for (size_t i = 0; role == NULL && batch != NULL && i < MANY; i++)
            pa_free(batch[i]);
        pthread_barrier_wait(&barrier);
        if (role != NULL)
            blocks = batch;
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}

START_TEST(the_counts_are_exact_after_both_sides_ran_at_once)
{
    pthread_t producer;
    pthread_t consumer;

    START_PLAIN();
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&producer, NULL, pass_blocks, "producer");
    pthread_create(&consumer, NULL, pass_blocks, NULL);
    pthread_join(producer, NULL);
    pthread_join(consumer, NULL);

    const struct pa_snapshot_record record = take_account().record;
    int64_t from_glibc = 0;

    for (size_t index = 0; index < pa_registry_count(); index++)
        from_glibc += pa_registry_heap(index)->glibc_blocks;
    ck_assert_int_eq(from_glibc, MANY);
    ck_assert_uint_eq(record.large_allocs - record.large_frees, MANY);
    ck_assert_uint_eq(record.large_cached_bytes, 0);
}
END_TEST

TCase *inbox_tests(void)
{
    TCase *tests = tcase_create("inbox");

    if (!USES_GLIBC_CHUNKS)
        return tests;
    tcase_add_test(tests, a_surplus_reaches_the_thread_that_ran_dry);
    tcase_add_test(tests, credits_travel_too);
    tcase_add_test(tests, a_thread_that_frees_few_keeps_them);
    tcase_add_test(tests, a_thread_sends_nothing_to_itself);
    tcase_add_test(tests, the_inbox_is_bounded);
    tcase_add_loop_test(tests, the_inbox_is_emptied_by_a_flush_by_time_and_by_the_threads_end, 0,
                        3);
    tcase_add_test(tests, nothing_is_sent_to_a_thread_that_has_ended);
    tcase_add_test_raise_signal(tests, a_second_free_finds_the_block_in_the_inbox, SIGABRT);
    tcase_add_test(tests, a_child_does_not_count_the_inbox_as_live);
    tcase_add_test(tests, the_counts_are_exact_after_both_sides_ran_at_once);
    return tests;
}
