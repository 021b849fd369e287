/* The shared libraries together: objects in the arenas, and their figures in the segment.
 * arenas.sh runs this with each malloc in turn, and names it in LD_PRELOAD. */
#include <check.h>
#include <dlfcn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../hosts/support/old_glibc.h"
#include "node.h"
#include "runner.h"
#include "segment.h"

enum { LONG_CHAIN = 10000000 };

static const struct pa_segment_header *segment;

static void map_segment(void)
{
    segment = segment_map();
    ck_assert_ptr_nonnull(segment);
}

static uint64_t live_blocks_of(size_t size)
{
    const size_t class = (size - 1) / PA_SEGMENT_CLASS_STEP;
    uint64_t live = 0;

    for (uint32_t i = 0; i < segment->tables[PA_TABLE_HEAPS].count; i++) {
        const struct pa_heap_entry *heap = segment_entry(segment, PA_TABLE_HEAPS, i);

        live += heap->allocs[class] - heap->frees[class];
    }
    return live;
}

static const struct pa_generation_entry *published(int generation)
{
    return segment_entry(segment, PA_TABLE_COLLECTOR, (uint32_t)generation);
}

static void check_published(void)
{
    for (int age = 0; age < PYARENA_GC_GENERATIONS; age++) {
        const struct pa_generation_entry *entry = published(age);
        const pyarena_gc_stats stats = stats_of(age);

        ck_assert_uint_eq(entry->count, stats.count);
        ck_assert_uint_eq(entry->threshold, stats.threshold);
        ck_assert_uint_eq(entry->collections, stats.collections);
        ck_assert_uint_eq(entry->collected, stats.collected);
        ck_assert_uint_eq(entry->total_pause_ns, stats.total_pause_ns);
        ck_assert_uint_eq(entry->last_pause_ns, stats.last_pause_ns);
        ck_assert_uint_eq(entry->longest_pause_ns, stats.longest_pause_ns);
        ck_assert_uint_eq(entry->automatic, pyarena_gc_is_enabled());
    }
}

START_TEST(objects_are_in_the_arenas_whoever_is_malloc)
{
    const size_t block_size = 2 * sizeof(void *) + sizeof(struct node);
    const uint64_t before = live_blocks_of(block_size);
    struct node *chain = node_chain(&node_type, 1000);
    const uint64_t during = live_blocks_of(block_size);
    const char *preloaded = getenv("LD_PRELOAD");
    Dl_info malloc_info;

    node_drop(chain);
    ck_assert_uint_eq(live_blocks_of(block_size), before);
    ck_assert_uint_eq(during, before + 1000);
    ck_assert_int_ne(dladdr(dlsym(RTLD_DEFAULT, "malloc"), &malloc_info), 0);
    ck_assert(preloaded != NULL && strstr(malloc_info.dli_fname, preloaded) != NULL);
}
END_TEST

START_TEST(table_is_empty_until_the_layer_is_used)
{
    ck_assert_uint_eq(segment->tables[PA_TABLE_COLLECTOR].count, 0);
    node_new(&node_type);
    ck_assert_uint_eq(segment->tables[PA_TABLE_COLLECTOR].count, PYARENA_GC_GENERATIONS);
}
END_TEST

START_TEST(figures_are_current_after_every_call)
{
    struct node *chain = node_chain(&node_type, 5);

    ck_assert_uint_eq(published(0)->count, 5);
    node_drop(chain);
    ck_assert_uint_eq(published(0)->count, 0);
    node_drop(node_ring(&node_type, 10000));
    check_published();
    pyarena_gc_collect(PYARENA_GC_OLDEST);
    ck_assert_uint_eq(published(PYARENA_GC_OLDEST)->collected, 10000);
    check_published();
    pyarena_gc_set_threshold(1, 3);
    check_published();
    pyarena_gc_disable();
    check_published();
    pyarena_gc_enable();
    check_published();
    node_new(&node_type);
    pyarena_gc_freeze();
    check_published();
}
END_TEST

START_TEST(collection_is_an_event)
{
    size_t found = 0;

    node_chain(&node_type, 2);
    node_drop(node_ring(&node_type, 7));
    pyarena_gc_collect(1);
    for (uint32_t i = 0; i < segment->tables[PA_TABLE_EVENTS].count; i++) {
        const struct pa_event_record *event = segment_entry(segment, PA_TABLE_EVENTS, i);
        const uint64_t values[] = {1, 7, stats_of(1).last_pause_ns, 9};

        if (event->kind == PA_EVENT_COLLECTION) {
            ck_assert_int_eq(memcmp(event->values, values, sizeof values), 0);
            ck_assert_uint_eq(event->header.checksum, pa_record_checksum(event, sizeof *event));
            found++;
        }
    }
    ck_assert_uint_eq(found, 1);
}
END_TEST

/* _Fork runs no fork handler. The child frees first, which needs no new block. */
START_TEST(child_never_writes_its_parents_segment)
{
    struct node *chain = node_chain(&node_type, 5);
    const uint64_t events = segment->tables[PA_TABLE_EVENTS].written;
    const pid_t child = _i == 0 ? fork() : _Fork();
    int status;

    if (child == 0) {
        node_drop(chain);
        pyarena_gc_disable();
        pyarena_gc_collect(0);
        node_chain(&node_type, 42);
        if (_i == 0) {
            map_segment();
            ck_assert_uint_eq(published(0)->count, 42);
            check_published();
        }
        _exit(0);
    }
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
    ck_assert_uint_eq(segment->tables[PA_TABLE_EVENTS].written, events);
    check_published();
}
END_TEST

START_TEST(idle_child_shows_what_it_inherited)
{
    int status;

    node_chain(&node_type, 5);
    if (fork() == 0) {
        map_segment();
        _exit((int)published(0)->count);
    }
    wait(&status);
    ck_assert_int_eq(WEXITSTATUS(status), 5);
}
END_TEST

/* Exported, for dladdr. */
__attribute__((noinline)) size_t make_sampled_objects(void)
{
    size_t made = 0;

    for (int i = 0; i < 200000; i++)
        made += (pyarena_new(&opaque_type) != NULL) + (pyarena_new_var(&opaque_type, 1, 9) != NULL);
    return made;
}

START_TEST(samples_name_the_caller_of_new)
{
    size_t sites = 0;

    ck_assert_uint_gt(make_sampled_objects(), 0);
    for (uint32_t i = 0; i < segment->tables[PA_TABLE_FRAMES].count; i++) {
        const struct pa_frame_entry *frame = segment_entry(segment, PA_TABLE_FRAMES, i);
        Dl_info info;

        sites += dladdr((void *)frame->address, &info) != 0 &&
                 info.dli_saddr == (void *)make_sampled_objects;
    }
    ck_assert_uint_eq(sites, 2);
}
END_TEST

struct cell {
    pyarena_object base;
    pyarena_object *next;
};

static void traverse_cell(pyarena_object *object, pyarena_visit visit, void *context)
{
    visit(((struct cell *)object)->next, context);
}

static void clear_cell(pyarena_object *object)
{
    pyarena_object *next = ((struct cell *)object)->next;

    ((struct cell *)object)->next = NULL;
    pyarena_decref(next);
}

START_TEST(chain_of_ten_million_is_freed)
{
    const pyarena_type type = {"cell", sizeof(struct cell), _i == 0 ? traverse_cell : NULL,
                               clear_cell};
    const size_t block_size = sizeof(struct cell) + (_i == 0 ? 2 * sizeof(void *) : 0);
    const uint64_t before = live_blocks_of(block_size);
    pyarena_object *first = NULL;

    for (size_t made = 0; made < LONG_CHAIN; made++) {
        struct cell *cell = (struct cell *)pyarena_new(&type);

        cell->next = first;
        first = &cell->base;
    }
    ck_assert_uint_eq(live_blocks_of(block_size), before + LONG_CHAIN);
    pyarena_decref(first);
    ck_assert_uint_eq(live_blocks_of(block_size), before);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("objects in arenas");
    TCase *quick = tcase_create("quick");
    TCase *chains = tcase_create("chains");

    tcase_add_test(quick, objects_are_in_the_arenas_whoever_is_malloc);
    tcase_add_test(quick, table_is_empty_until_the_layer_is_used);
    tcase_add_test(quick, figures_are_current_after_every_call);
    tcase_add_test(quick, collection_is_an_event);
    tcase_add_loop_test(quick, child_never_writes_its_parents_segment, 0, 2);
    tcase_add_test(quick, idle_child_shows_what_it_inherited);
    tcase_add_test(quick, samples_name_the_caller_of_new);
    tcase_add_loop_test(chains, chain_of_ten_million_is_freed, 0, 2);
    tcase_add_checked_fixture(quick, map_segment, NULL);
    tcase_add_checked_fixture(chains, map_segment, NULL);
    tcase_set_timeout(quick, 60);
    tcase_set_timeout(chains, 120);
    suite_add_tcase(suite, quick);
    suite_add_tcase(suite, chains);
    return run_suite(suite);
}
