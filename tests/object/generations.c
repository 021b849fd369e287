/* When collections happen, what they examine, and what the program can see and set. */
#include <errno.h>
#include <stdio.h>

#include "suites.h"

START_TEST(thresholds_start_as_cpythons)
{
    ck_assert(pyarena_gc_is_enabled());
    ck_assert_uint_eq(stats_of(0).threshold, 700);
    ck_assert_uint_eq(stats_of(1).threshold, 10);
    ck_assert_uint_eq(stats_of(2).threshold, 10);
}
END_TEST

START_TEST(container_past_the_threshold_starts_a_collection)
{
    node_drop(node_ring(&node_type, 700));
    ck_assert_uint_eq(stats_of(0).count, 700);
    ck_assert_uint_eq(stats_of(0).collections, 0);
    node_drop(node_new(&silent_type));

    const pyarena_gc_stats stats = stats_of(0);

    ck_assert_uint_eq(stats.count, 0);
    ck_assert_uint_eq(stats.collections, 1);
    ck_assert_uint_eq(stats.collected, 700);
    ck_assert_uint_gt(stats.last_pause_ns, 0);
    ck_assert_uint_eq(stats_of(1).count, 1);

    pyarena_gc_collect(0);
    ck_assert_uint_eq(stats_of(0).total_pause_ns, stats.last_pause_ns + stats_of(0).last_pause_ns);
    ck_assert_uint_ge(stats_of(0).longest_pause_ns, stats.last_pause_ns);
}
END_TEST

START_TEST(survivors_are_promoted)
{
    struct node *ring = node_ring(&node_type, 2);

    pyarena_gc_collect(_i);
    node_drop(ring);
    ck_assert_uint_eq(pyarena_gc_collect(_i), 0);
    ck_assert_uint_eq(pyarena_gc_collect(_i + 1), 2);
}
END_TEST

START_TEST(disabling_or_a_zero_threshold_stops_automatic_collection)
{
    if (_i == 0)
        pyarena_gc_disable();
    else
        pyarena_gc_set_threshold(0, 0);
    ck_assert(pyarena_gc_is_enabled() == (_i != 0));
    node_drop(node_ring(&node_type, 5000));
    ck_assert_uint_eq(stats_of(0).count, 5000);
    pyarena_gc_enable();
    pyarena_gc_set_threshold(0, 100);
    node_drop(node_new(&silent_type));
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static size_t traversals;

static void count_traversal(pyarena_object *object, pyarena_visit visit, void *context)
{
    traversals++;
    silent_type.traverse(object, visit, context);
}

START_TEST(building_a_big_graph_takes_linear_work)
{
    pyarena_type counted = silent_type;

    counted.traverse = count_traversal;
    pyarena_gc_set_threshold(0, 5);
    pyarena_gc_set_threshold(1, 2);
    pyarena_gc_set_threshold(2, 2);
    node_drop(node_chain(&counted, 50000));
    /* Two traversals in each young generation, and two in full collections whose sizes sum to five
     * times the last one's at most. */
    ck_assert_uint_le(traversals, 2 * (2 + 5) * 50000);
    ck_assert_uint_gt(stats_of(2).collections, 10);
}
END_TEST

START_TEST(frozen_containers_are_left_alone_until_thawed)
{
    struct node *doomed = node_new(&node_type);

    node_drop(node_ring(&node_type, 3));
    pyarena_gc_freeze();
    ck_assert_uint_eq(stats_of(0).count, 0);
    ck_assert_uint_eq(pyarena_gc_frozen_count(), 4);
    node_drop(doomed);
    ck_assert_uint_eq(pyarena_gc_frozen_count(), 3);
    ck_assert_uint_eq(pyarena_gc_collect(2), 0);
    pyarena_gc_unfreeze();
    ck_assert_uint_eq(pyarena_gc_frozen_count(), 0);
    ck_assert_uint_eq(pyarena_gc_collect(1), 0);
    ck_assert_uint_eq(pyarena_gc_collect(2), 3);
}
END_TEST

START_TEST(missing_generation_is_refused)
{
    const int generation = _i == 0 ? -1 : PYARENA_GC_GENERATIONS;
    pyarena_gc_stats stats;

    errno = 0;
    ck_assert(pyarena_gc_collect(generation) == 0 && errno == EINVAL);
    errno = 0;
    ck_assert(pyarena_gc_get_stats(generation, &stats) == -1 && errno == EINVAL);
    errno = 0;
    ck_assert(pyarena_gc_set_threshold(generation, 1) == -1 && errno == EINVAL);
}
END_TEST

static char calls[100];
static char first[] = "a", second[] = "b", third[] = "c";

static void note_call(pyarena_gc_phase phase, int generation, size_t collected, void *name)
{
    const size_t used = strlen(calls);

    snprintf(calls + used, sizeof calls - used, "%s%c%d:%zu ", (char *)name,
             phase == PYARENA_GC_START ? '<' : '>', generation, collected);
    ck_assert_uint_eq(pyarena_gc_collect(0), 0);
}

START_TEST(callbacks_surround_a_collection_in_order)
{
    ck_assert_int_eq(pyarena_gc_add_callback(note_call, first), 0);
    ck_assert_int_eq(pyarena_gc_add_callback(note_call, second), 0);
    node_drop(node_ring(&node_type, 4));
    pyarena_gc_collect(1);
    ck_assert_int_eq(pyarena_gc_remove_callback(note_call, first), 0);
    pyarena_gc_collect(2);
    ck_assert_str_eq(calls, "a<1:0 b<1:0 a>1:4 b>1:4 b<2:0 b>2:0 ");
    ck_assert(pyarena_gc_remove_callback(note_call, first) == -1 && errno == ENOENT);
    ck_assert(pyarena_gc_add_callback(NULL, NULL) == -1 && errno == EINVAL);
    out_of_memory = true;
    ck_assert(pyarena_gc_add_callback(note_call, first) == -1 && errno == ENOMEM);
}
END_TEST

static void remove_self_and_next(pyarena_gc_phase phase UNUSED, int generation UNUSED,
                                 size_t collected UNUSED, void *context UNUSED)
{
    ck_assert_int_eq(pyarena_gc_remove_callback(remove_self_and_next, NULL), 0);
    ck_assert_int_eq(pyarena_gc_remove_callback(note_call, second), 0);
}

START_TEST(callback_may_remove_callbacks)
{
    pyarena_gc_add_callback(remove_self_and_next, NULL);
    pyarena_gc_add_callback(note_call, second);
    pyarena_gc_add_callback(note_call, third);
    pyarena_gc_collect(0);
    ck_assert_str_eq(calls, "c<0:0 c>0:0 ");
}
END_TEST

void add_generation_tests(TCase *tests)
{
    tcase_add_test(tests, thresholds_start_as_cpythons);
    tcase_add_test(tests, container_past_the_threshold_starts_a_collection);
    tcase_add_loop_test(tests, survivors_are_promoted, 0, 2);
    tcase_add_loop_test(tests, disabling_or_a_zero_threshold_stops_automatic_collection, 0, 2);
    tcase_add_test(tests, building_a_big_graph_takes_linear_work);
    tcase_add_test(tests, frozen_containers_are_left_alone_until_thawed);
    tcase_add_loop_test(tests, missing_generation_is_refused, 0, 2);
    tcase_add_test(tests, callbacks_surround_a_collection_in_order);
    tcase_add_test(tests, callback_may_remove_callbacks);
}
