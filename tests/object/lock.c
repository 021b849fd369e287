/* The global lock. The data that these tests share is plain, so ThreadSanitizer checks the lock. */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

#include "threads.h"

enum { THREADS = 4, ROOTS = 32, STEPS = 20000, TURNS = 60 };

static void run_threads(void *(*function)(void *))
{
    pthread_t threads[THREADS];

    for (uintptr_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(function, i + 1);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static struct node *roots[ROOTS];
static size_t nodes_made;

static void release_lock_briefly(struct node *node UNUSED)
{
    pyarena_unlock();
    sched_yield();
    pyarena_lock();
}

static void *churn(void *argument)
{
    unsigned seed = (unsigned)(uintptr_t)argument;

    pyarena_lock();
    for (int step = 0; step < STEPS; step++) {
        struct node *node = node_new(&node_type);

        nodes_made++;
        node->on_finalize = rand_r(&seed) % 256 == 0 ? release_lock_briefly : NULL;
        node_store(&node->fields[0], roots[rand_r(&seed) % ROOTS]);
        node_store(&node->fields[1], rand_r(&seed) % 4 == 0 ? node : NULL);
        node_store(&roots[rand_r(&seed) % ROOTS], rand_r(&seed) % 8 == 0 ? NULL : node);
        node_drop(node);
        pyarena_yield();
    }
    pyarena_unlock();
    return NULL;
}

START_TEST(threads_share_a_graph_while_finalizers_release_the_lock)
{
    run_threads(churn);
    pyarena_lock();
    for (size_t root = 0; root < ROOTS; root++)
        node_store(&roots[root], NULL);
    pyarena_gc_collect(PYARENA_GC_OLDEST);
    ck_assert_uint_eq(nodes_made, (size_t)THREADS * STEPS);
    ck_assert_uint_eq(nodes_finalized, nodes_made);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static void *count_in_short_holds(void *argument UNUSED)
{
    for (int step = 0; step < STEPS; step++) {
        pyarena_lock();
        pyarena_incref(&roots[0]->base);
        pyarena_unlock();
    }
    return NULL;
}

START_TEST(plain_counts_lose_nothing)
{
    roots[0] = node_new(&node_type);
    run_threads(count_in_short_holds);
    ck_assert_uint_eq(pyarena_refcount(&roots[0]->base), 1 + (size_t)THREADS * STEPS);
}
END_TEST

static uintptr_t holders[TURNS];
static size_t turns;
static size_t arrived;

/* Turns are noted once every thread is either the holder or in the queue. */
static void *take_turns(void *self)
{
    pyarena_lock();
    arrived++;
    while (turns < TURNS) {
        if (arrived == THREADS && (turns == 0 || holders[turns - 1] != (uintptr_t)self))
            holders[turns++] = (uintptr_t)self;
        pyarena_yield();
    }
    pyarena_unlock();
    return NULL;
}

START_TEST(yielding_threads_take_strict_turns)
{
    run_threads(take_turns);
    for (size_t turn = 0; turn + THREADS <= TURNS; turn++)
        for (size_t later = turn + 1; later < turn + THREADS; later++)
            ck_assert_uint_ne(holders[turn], holders[later]);
}
END_TEST

static bool visited;
static double waited_ms;

static double now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static void *visit(void *argument UNUSED)
{
    const double start = now_ms();

    errno = EDOM;
    pyarena_lock();
    visited = errno == EDOM && pyarena_holds_lock();
    waited_ms = now_ms() - start;
    pyarena_unlock();
    return NULL;
}

START_TEST(yield_hands_over_only_after_five_milliseconds)
{
    pyarena_lock();

    const pthread_t visitor = start_thread(visit, 0);

    while (waited_ms == 0)
        pyarena_yield();
    ck_assert(visited);
    ck_assert(waited_ms >= 5);
    pthread_join(visitor, NULL);
}
END_TEST

START_TEST(waiter_that_has_asked_is_not_overtaken)
{
    pyarena_lock();

    const pthread_t visitor = start_thread(visit, 0);

    for (int attempt = 0; attempt < 3 && !visited; attempt++) {
        usleep(100000);
        pyarena_unlock();
        pyarena_lock();
    }
    ck_assert(visited);
    pthread_join(visitor, NULL);
}
END_TEST

START_TEST(waiting_is_no_cancellation_point)
{
    pyarena_lock();

    const pthread_t visitor = start_thread(visit, 0);

    pthread_cancel(visitor);
    usleep(20000);
    pyarena_unlock();
    pthread_join(visitor, NULL);
    ck_assert(visited);
}
END_TEST

START_TEST(yield_without_the_lock_does_nothing)
{
    pyarena_yield();
    ck_assert(!pyarena_holds_lock());
}
END_TEST

void add_lock_tests(TCase *tests)
{
    tcase_add_test(tests, threads_share_a_graph_while_finalizers_release_the_lock);
    tcase_add_test(tests, plain_counts_lose_nothing);
    tcase_add_test(tests, yielding_threads_take_strict_turns);
    tcase_add_test(tests, yield_hands_over_only_after_five_milliseconds);
    tcase_add_test(tests, waiter_that_has_asked_is_not_overtaken);
    tcase_add_test(tests, waiting_is_no_cancellation_point);
    tcase_add_test(tests, yield_without_the_lock_does_nothing);
}
