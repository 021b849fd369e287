/* Making objects, and ending them by their counts alone. */
#include <errno.h>

#include "suites.h"

static const pyarena_type *const finalizing_types[] = {&node_type, &opaque_type};
static struct node *kept;

static void keep(struct node *node)
{
    node_store(&kept, node);
}

START_TEST(new_object_is_zeroed_aligned_and_counted_once)
{
    struct node *node = node_new(finalizing_types[_i]);

    ck_assert_uint_eq((uintptr_t)node % 16, 0);
    ck_assert_ptr_eq(node->base.type, finalizing_types[_i]);
    ck_assert(node->fields[0] == NULL && node->on_finalize == NULL && node->serial == 0);
    ck_assert_uint_eq(pyarena_refcount(&node->base), 1);
    pyarena_incref(&node->base);
    ck_assert_uint_eq(pyarena_refcount(&node->base), 2);
    node_drop(node);
    ck_assert_uint_eq(nodes_finalized, 0);
    node_drop(node);
    ck_assert_uint_eq(nodes_finalized, 1);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

START_TEST(null_is_ignored)
{
    pyarena_incref(NULL);
    pyarena_decref(NULL);
    ck_assert_uint_eq(pyarena_refcount(NULL), 0);
}
END_TEST

START_TEST(items_follow_the_type_and_are_zeroed)
{
    static const pyarena_type bare = {.name = "bare", .size = sizeof(pyarena_object)};
    static const char zeroes[3000];

    for (size_t count = 0; count <= sizeof zeroes / 3; count += 25) {
        pyarena_object *object = pyarena_new_var(&bare, count, 3);

        ck_assert_mem_eq(object + 1, zeroes, count * 3);
        pyarena_decref(object);
    }
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

START_TEST(sizes_that_wrap_are_refused)
{
    static const size_t sizes[][2] = {
        {SIZE_MAX / 2 + 1, 2},
        {SIZE_MAX, 1},
        {SIZE_MAX - sizeof(struct node), 1}, /* Only the link takes it over the top. */
    };

    errno = 0;
    ck_assert_ptr_null(pyarena_new_var(&node_type, sizes[_i][0], sizes[_i][1]));
    ck_assert_int_eq(errno, ENOMEM);
}
END_TEST

START_TEST(out_of_memory_changes_nothing)
{
    out_of_memory = true;
    ck_assert_ptr_null(pyarena_new(&node_type));
    ck_assert_int_eq(errno, ENOMEM);
    ck_assert_uint_eq(stats_of(0).count, 0);
}
END_TEST

START_TEST(resurrected_object_is_whole_and_not_finalized_again)
{
    struct node *node = node_chain(finalizing_types[_i], 2);

    node->on_finalize = keep;
    node_drop(node);
    ck_assert_uint_eq(pyarena_refcount(&kept->base), 1);
    ck_assert_ptr_nonnull(kept->fields[0]);
    ck_assert_uint_eq(nodes_finalized, 1);
    node_store(&kept, NULL);
    ck_assert_uint_eq(nodes_finalized, 2);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

static uintptr_t lowest_frame = UINTPTR_MAX;

static void drop_the_rest(struct node *node)
{
    const uintptr_t frame = (uintptr_t)__builtin_frame_address(0);

    if (frame < lowest_frame)
        lowest_frame = frame;
    node_store(&node->fields[0], NULL);
}

START_TEST(finalizers_that_drop_a_long_chain_use_little_stack)
{
    struct node *chain = node_chain(finalizing_types[_i], 20000);

    for (struct node *node = chain; node != NULL; node = node->fields[0])
        node->on_finalize = drop_the_rest;
    node_drop(chain);
    ck_assert_uint_eq(nodes_finalized, 20000);
    ck_assert_uint_eq(blocks_live, 0);
    ck_assert_uint_lt((uintptr_t)__builtin_frame_address(0) - lowest_frame, 64 * 1024);
}
END_TEST

static size_t waiting_seen;

/* Field 0 is dropped first. Deep enough down it has to wait, and is not finalized yet. */
static void look_at_dropped_child(struct node *node)
{
    const struct node *child = node->fields[0];
    const size_t before = nodes_finalized;

    node_store(&node->fields[0], NULL);
    if (child != NULL && nodes_finalized == before) {
        ck_assert_uint_eq(pyarena_refcount(&child->base), 0);
        waiting_seen++;
    }
}

START_TEST(object_that_waits_for_destruction_has_no_count)
{
    struct node *chain = node_chain(&node_type, 200);

    for (struct node *node = chain; node != NULL; node = node->fields[0])
        node->on_finalize = look_at_dropped_child;
    node_drop(chain);
    ck_assert_uint_gt(waiting_seen, 0);
    ck_assert_uint_eq(blocks_live, 0);
}
END_TEST

void add_count_tests(TCase *tests)
{
    tcase_add_loop_test(tests, new_object_is_zeroed_aligned_and_counted_once, 0, 2);
    tcase_add_test(tests, null_is_ignored);
    tcase_add_test(tests, items_follow_the_type_and_are_zeroed);
    tcase_add_loop_test(tests, sizes_that_wrap_are_refused, 0, 3);
    tcase_add_test(tests, out_of_memory_changes_nothing);
    tcase_add_loop_test(tests, resurrected_object_is_whole_and_not_finalized_again, 0, 2);
    tcase_add_loop_test(tests, finalizers_that_drop_a_long_chain_use_little_stack, 0, 2);
    tcase_add_test(tests, object_that_waits_for_destruction_has_no_count);
}
