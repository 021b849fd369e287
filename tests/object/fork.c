/* Fork, whatever other threads are doing with the lock and the objects. */
#include <sys/wait.h>

#include "threads.h"

static atomic_bool started;
static atomic_bool finished;

static void check_in_child(bool (*holds)(void))
{
    const pid_t child = fork();
    int status;

    if (child == 0) {
        alarm(30);
        _exit(holds() ? 0 : 1);
    }
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}

static bool lock_is_free(void)
{
    pyarena_lock();
    pyarena_yield();
    pyarena_unlock();
    return true;
}

static bool lock_is_mine_alone(void)
{
    pyarena_yield();
    pyarena_unlock();
    return lock_is_free();
}

static void *hold_until_finished(void *argument UNUSED)
{
    pyarena_lock();
    atomic_store(&started, true);
    await(&finished);
    pyarena_unlock();
    return NULL;
}

static void finish(pthread_t thread)
{
    atomic_store(&finished, true);
    pthread_join(thread, NULL);
}

START_TEST(holder_keeps_the_lock_and_the_child_forgets_its_waiters)
{
    pyarena_lock();

    const pthread_t waiter = start_thread(hold_until_finished, 0);

    usleep(30000);
    check_in_child(lock_is_mine_alone);
    ck_assert(pyarena_holds_lock() && !atomic_load(&started));
    pyarena_unlock();
    finish(waiter);
}
END_TEST

/* With and without another waiter ahead of the thread that forks. */
START_TEST(holder_that_never_yields_does_not_hang_fork)
{
    pthread_t threads[2];

    for (int i = 0; i <= _i; i++)
        threads[i] = start_thread(hold_until_finished, 0);
    await(&started);
    usleep(10000);
    check_in_child(lock_is_free);
    for (int i = 0; i <= _i; i++)
        finish(threads[i]);
    ck_assert(lock_is_free());
}
END_TEST

static bool in_mid_change;

static void *make_garbage(void *argument UNUSED)
{
    pyarena_lock();
    atomic_store(&started, true);
    while (!atomic_load(&finished)) {
        in_mid_change = true;
        node_drop(node_ring(&node_type, 100));
        in_mid_change = false;
        pyarena_yield();
    }
    pyarena_unlock();
    return NULL;
}

static bool all_garbage_can_be_collected(void)
{
    pyarena_lock();
    pyarena_gc_collect(PYARENA_GC_OLDEST);
    return !in_mid_change && blocks_live == 0;
}

START_TEST(child_of_a_bystander_gets_whole_objects)
{
    const pthread_t worker = start_thread(make_garbage, 0);

    await(&started);
    for (int round = 0; round < 10; round++)
        check_in_child(all_garbage_can_be_collected);
    ck_assert(!pyarena_holds_lock());
    finish(worker);
}
END_TEST

static void block_without_the_lock(struct node *node UNUSED)
{
    pyarena_unlock();
    atomic_store(&started, true);
    await(&finished);
    pyarena_lock();
}

static void *collect_slowly(void *argument UNUSED)
{
    pyarena_lock();
    node_drop(node_ring(&node_type, 2));

    struct node *blocker = node_ring(&node_type, 1);

    blocker->on_finalize = block_without_the_lock;
    node_drop(blocker);
    node_drop(node_ring(&node_type, 3));
    pyarena_gc_collect(0);
    pyarena_unlock();
    return NULL;
}

/* All but the object whose finalizer never returns. */
static bool abandoned_garbage_is_collected(void)
{
    pyarena_lock();
    return pyarena_gc_collect(PYARENA_GC_OLDEST) == 5 && nodes_finalized == 6 && blocks_live == 1;
}

START_TEST(child_takes_over_from_a_collection_whose_thread_vanished)
{
    const pthread_t collector = start_thread(collect_slowly, 0);

    await(&started);
    check_in_child(abandoned_garbage_is_collected);
    finish(collector);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static void *collect_without_the_lock(void *argument UNUSED)
{
    while (!atomic_load(&finished)) {
        node_drop(node_ring(&node_type, 5000));
        pyarena_gc_collect(PYARENA_GC_OLDEST);
        atomic_store(&started, true);
    }
    return NULL;
}

static bool fork_has_returned(void)
{
    return true;
}

/* The only thread that uses objects may ignore the lock, so a fork can catch a list half changed.
 */
START_TEST(child_that_uses_no_objects_survives_any_moment)
{
    const pthread_t collector = start_thread(collect_without_the_lock, 0);

    await(&started);
    for (int round = 0; round < 400; round++)
        check_in_child(fork_has_returned);
    finish(collector);
}
END_TEST

static bool collection_is_still_running(void)
{
    return pyarena_gc_collect(0) == 0 && stats_of(0).collections == 0;
}

static void fork_now(struct node *node UNUSED)
{
    check_in_child(collection_is_still_running);
}

START_TEST(finalizer_that_forks_keeps_its_collection)
{
    struct node *ring = node_ring(&node_type, 2);

    ring->on_finalize = fork_now;
    node_drop(ring);
    ck_assert_uint_eq(pyarena_gc_collect(0), 2);
}
END_TEST

void add_fork_tests(TCase *tests)
{
    tcase_add_test(tests, holder_keeps_the_lock_and_the_child_forgets_its_waiters);
    tcase_add_loop_test(tests, holder_that_never_yields_does_not_hang_fork, 0, 2);
    tcase_add_test(tests, child_of_a_bystander_gets_whole_objects);
    tcase_add_test(tests, child_takes_over_from_a_collection_whose_thread_vanished);
    tcase_add_test(tests, child_that_uses_no_objects_survives_any_moment);
    tcase_add_test(tests, finalizer_that_forks_keeps_its_collection);
}
