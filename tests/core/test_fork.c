/* What a child inherits, and how it mends what a vanished thread left half done. */
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "harness.h"
#include "small/bin.h"
#include "small/queues.h"
#include "telemetry/segment.h"

static struct pa_account parent;
static pthread_barrier_t barrier;

static void check_inheritance(void)
{
    const struct pa_account child = take_account();

    REQUIRE(pa_segment->pid == (uint32_t)getpid());
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++)
        REQUIRE(child.live_blocks[size_class] == parent.live_blocks[size_class]);
    REQUIRE(child.record.large_live_bytes == parent.record.large_live_bytes);
    REQUIRE(child.record.large_allocs == parent.record.large_allocs - parent.record.large_frees);
    REQUIRE(child.record.threads == 1);
    check_invariants();
    run_model(3, 20000, false);
}

static void check_two_generations(void)
{
    check_inheritance();
    in_child(check_inheritance);
}

static void leave_live_and_cached_blocks(void)
{
    for (size_t size = 16; size <= 4096; size *= 2)
        free_many(allocate_many(300, size), 200);
}

static void *work_and_sleep(void *ignored)
{
    leave_live_and_cached_blocks();
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return NULL;
}

START_TEST(a_child_inherits_the_live_counts_of_every_thread)
{
    pthread_t thread;

    START("PYARENA_SAMPLE=16K");
    leave_live_and_cached_blocks();
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&thread, NULL, work_and_sleep, NULL);
    pthread_barrier_wait(&barrier);
    parent = take_account();
    in_child(check_two_generations);
    ck_assert_mem_eq(take_account().record.allocs, parent.record.allocs,
                     sizeof parent.record.allocs);
    pthread_barrier_wait(&barrier);
    pthread_join(thread, NULL);
    check_invariants();
}
END_TEST

START_TEST(a_child_rebuilds_what_a_held_lock_guarded)
{
    START_PLAIN();
    leave_live_and_cached_blocks();
    parent = take_account();

    struct pa_link *wild = (struct pa_link *)8;

    for (size_t number = 1; number < pa_bin_number(pa_shard_count, 0); number++) {
        pa_lock_acquire(&pa_bins[number].lock);
        pa_bins[number].used[0].first = wild;
        pa_bins[number].out++;
    }
    pa_tables.pools[0].free_words = UINT16_MAX;
    pa_tables.pools[0].out++;
    pa_lock_acquire(&pa_arenas.lock);
    pa_arenas.with_dirty = (struct pa_queue){.occupied = 1, .lists[0].first = wild};
    pa_arenas.used++;
    /* As if other threads had taken them. */
    pa_locks_held = 0;
    in_child(check_inheritance);
}
END_TEST

TCase *fork_tests(void)
{
    TCase *tests = tcase_create("fork");

    tcase_add_test(tests, a_child_inherits_the_live_counts_of_every_thread);
    tcase_add_test(tests, a_child_rebuilds_what_a_held_lock_guarded);
    return tests;
}
