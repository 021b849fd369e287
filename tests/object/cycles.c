/* What one collection does with garbage, and with finalizers that interfere. */
#include "suites.h"

static struct node *kept;

static size_t collect_all(void)
{
    return pyarena_gc_collect(PYARENA_GC_OLDEST);
}

static void drop_ring(size_t length, void (*on_finalize)(struct node *))
{
    struct node *ring = node_ring(&node_type, length);

    ring->on_finalize = on_finalize;
    node_drop(ring);
}

START_TEST(self_cycle_waits_for_a_collection)
{
    drop_ring(1, NULL);
    ck_assert_uint_eq(nodes_finalized, 0);
    ck_assert_uint_eq(pyarena_gc_collect(_i), 1);
    ck_assert_uint_eq(nodes_finalized, 1);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

START_TEST(one_outside_reference_keeps_a_whole_ring)
{
    struct node *ring = node_ring(&node_type, 5);
    struct node *member = ring;

    for (int step = 0; step < _i; step++)
        member = member->fields[0];
    node_store(&kept, member);
    node_drop(ring);
    ck_assert_uint_eq(collect_all(), 0);
    ck_assert_uint_eq(nodes_finalized, 0);
    node_store(&kept, NULL);
    ck_assert_uint_eq(collect_all(), 5);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

START_TEST(non_containers_die_with_their_cycle_but_are_not_counted)
{
    struct node *ring = node_ring(&silent_type, 2);

    ring->fields[1] = node_chain(&opaque_type, 3);
    ck_assert_uint_eq(stats_of(0).count, 2);
    node_drop(ring);
    ck_assert_uint_eq(collect_all(), 2);
    ck_assert_uint_eq(nodes_finalized, 3);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static void check_ring_is_whole(struct node *node)
{
    ck_assert_ptr_eq(node->fields[0]->fields[0], node);
}

START_TEST(every_finalizer_runs_before_any_clear)
{
    struct node *ring = node_ring(&node_type, 2);

    ring->on_finalize = ring->fields[0]->on_finalize = check_ring_is_whole;
    node_drop(ring);
    ck_assert_uint_eq(collect_all(), 2);
    ck_assert_uint_eq(nodes_finalized, 2);
}
END_TEST

static void keep(struct node *node)
{
    node_store(&kept, node);
}

START_TEST(resurrection_saves_its_own_ring_and_no_other)
{
    drop_ring(2, keep);
    drop_ring(3, NULL);
    ck_assert_uint_eq(collect_all(), 3);
    ck_assert_uint_eq(nodes_finalized, 5);
    ck_assert_uint_eq(blocks_live, 2);
    check_ring_is_whole(kept);
    node_store(&kept, NULL);
    ck_assert_uint_eq(collect_all(), 2);
    ck_assert_uint_eq(nodes_finalized, 5);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static void cut(struct node *node)
{
    node_store(&node->fields[0], NULL);
}

START_TEST(finalizer_may_free_the_garbage_around_it)
{
    drop_ring(300, cut);
    collect_all();
    ck_assert_uint_eq(nodes_finalized, 300);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static void make_garbage_and_collect(struct node *node UNUSED)
{
    const uint64_t collections = stats_of(0).collections;

    drop_ring(2000, NULL);
    ck_assert_uint_eq(collect_all(), 0);
    ck_assert_uint_eq(stats_of(0).collections, collections);
}

START_TEST(finalizer_that_allocates_does_not_reenter)
{
    drop_ring(1, make_garbage_and_collect);
    ck_assert_uint_eq(collect_all(), 1);
    ck_assert_uint_eq(stats_of(PYARENA_GC_OLDEST).collections, 1);
    ck_assert_uint_eq(pyarena_gc_collect(0), 2000);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static void collect_now(struct node *node UNUSED)
{
    drop_ring(3, NULL);
    ck_assert_uint_eq(collect_all(), 3);
}

START_TEST(collection_may_start_at_any_depth_of_destruction)
{
    struct node *chain = node_chain(&node_type, 120);

    for (struct node *node = chain; node != NULL; node = node->fields[0])
        node->on_finalize = collect_now;
    node_drop(chain);
    ck_assert_uint_eq(nodes_finalized, 4 * 120);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

START_TEST(cycle_that_cannot_be_cleared_survives_whole)
{
    struct node *stubborn = node_ring(&stubborn_type, 1);

    node_drop(stubborn);
    pyarena_gc_collect(0);
    ck_assert_uint_eq(blocks_live, 1);
    /* It is an ordinary survivor now, which a younger collection leaves alone. */
    kept = node_new(&node_type);
    node_store(&kept->fields[0], stubborn);
    pyarena_gc_collect(0);
    node_store(&stubborn->fields[0], NULL);
    node_store(&kept, NULL);
    ck_assert_uint_eq(collect_all(), 0);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

START_TEST(collection_allocates_nothing)
{
    drop_ring(20000, NULL);

    const size_t allocated = blocks_allocated;

    ck_assert_uint_eq(collect_all(), 20000);
    ck_assert_uint_eq(blocks_allocated, allocated);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

void add_cycle_tests(TCase *tests)
{
    tcase_add_loop_test(tests, self_cycle_waits_for_a_collection, 0, PYARENA_GC_GENERATIONS);
    tcase_add_loop_test(tests, one_outside_reference_keeps_a_whole_ring, 0, 5);
    tcase_add_test(tests, non_containers_die_with_their_cycle_but_are_not_counted);
    tcase_add_test(tests, every_finalizer_runs_before_any_clear);
    tcase_add_test(tests, resurrection_saves_its_own_ring_and_no_other);
    tcase_add_test(tests, finalizer_may_free_the_garbage_around_it);
    tcase_add_test(tests, finalizer_that_allocates_does_not_reenter);
    tcase_add_test(tests, collection_may_start_at_any_depth_of_destruction);
    tcase_add_test(tests, cycle_that_cannot_be_cleared_survives_whole);
    tcase_add_test(tests, collection_allocates_nothing);
}
