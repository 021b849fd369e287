/* Many threads at once: hand-offs, turnover, trims and a reader. Meant for ThreadSanitizer too. */
#include <fcntl.h>
#include <glob.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "harness.h"
#include "small/arena.h"
#include "small/stash.h"
#include "telemetry/segment.h"
#include "thread/registry.h"
#include "util/random.h"

enum { THREADS = 12, GENERATIONS = 6, STEPS = 12000, MAILBOXES = 4096, BURST = 6000 };

static void *mailboxes[MAILBOXES];
static bool finished;

static void *make(uint64_t *random)
{
    const uint64_t draw = pa_random_next(random);
    const size_t words = 2 + draw % (draw >> 55 == 0 ? 40000 : draw >> 61 == 0 ? 600 : 63);
    uintptr_t *block = allocate(words * sizeof *block);

    block[0] = words;
    block[words - 1] = (uintptr_t)block;
    return block;
}

static void unmake(uintptr_t *block)
{
    REQUIRE(block == NULL || block[block[0] - 1] == (uintptr_t)block);
    pa_free(block);
}

static void *exchange_blocks(void *seed)
{
    uint64_t random = (uintptr_t)seed;

    for (size_t step = 0; step < STEPS; step++) {
        const uint64_t draw = pa_random_next(&random);

        unmake(__atomic_exchange_n(&mailboxes[draw % MAILBOXES], make(&random), __ATOMIC_ACQ_REL));
        if (draw >> 32 < UINT32_MAX / STEPS)
            free_many(allocate_many(BURST, draw % 2 ? PA_SMALL_MAX : 2000), BURST);
        if (step % 4000 == 0)
            pa_trim(0);
        if (step % 500 == 0)
            advance_clock(20 * PA_MILLISECOND);
    }
    return NULL;
}

/* Through the file, as arenatop does; and in the process, as mallinfo does. */
static void *read_throughout(void *whole_records)
{
    char pattern[PATH_MAX + 32];
    glob_t found;

    snprintf(pattern, sizeof pattern, "%s/*-%d-*", segment_directory(), getpid());
    REQUIRE(glob(pattern, 0, NULL, &found) == 0);

    const int file = open(found.gl_pathv[0], O_RDONLY);

    while (!PA_PEEK(finished)) {
        struct pa_segment_header header;
        struct pa_snapshot_record record;
        const struct pa_table_header *ring = &header.tables[PA_TABLE_SNAPSHOTS];

        REQUIRE(pread(file, &header, sizeof header, 0) == sizeof header);
        REQUIRE(pread(file, &record, sizeof record, ring->section_offsets[0]) == sizeof record);
        *(size_t *)whole_records +=
            record.header.checksum == pa_record_checksum(&record, sizeof record);
        take_account();
        usleep(500);
    }
    return NULL;
}

START_TEST(blocks_pass_between_threads_that_come_and_go)
{
    pthread_t threads[THREADS];
    pthread_t reader;
    size_t whole_records = 0;

    START(_i == 0 ? "PYARENA_SAMPLE=512K" : "PYARENA_SAMPLE=4K");
    pthread_create(&reader, NULL, read_throughout, &whole_records);
    for (uintptr_t i = 0; i < (uintptr_t)THREADS * (GENERATIONS + 1); i++) {
        if (i >= THREADS)
            pthread_join(threads[i % THREADS], NULL);
        if (i < (uintptr_t)THREADS * GENERATIONS)
            pthread_create(&threads[i % THREADS], NULL, exchange_blocks, (void *)i);
    }
    PA_POKE(finished, true);
    pthread_join(reader, NULL);
    check_invariants();
    for (size_t i = 0; i < MAILBOXES; i++)
        unmake(mailboxes[i]);
    flush_caches();
    check_invariants();
    ck_assert_uint_gt(whole_records, 0);
    ck_assert_uint_eq(pa_arenas_totals().used_pools - pa_stashes_count(), 0);
    ck_assert_uint_eq(take_account().record.large_live_bytes, 0);
    ck_assert_uint_le(pa_registry_count(), THREADS + 2);
}
END_TEST

enum { SLEEPER_BLOCKS = 200000 };

static void *allocate_for_good(void *ignored)
{
    return allocate_many(SLEEPER_BLOCKS, 64);
}

START_TEST(holes_in_a_sleeping_threads_pools_are_reused)
{
    START_PLAIN();

    void **blocks = in_sleeping_thread(allocate_for_good, NULL);
    const size_t pools = pa_arenas_totals().used_pools - pa_stashes_count();

    for (size_t i = 0; i < SLEEPER_BLOCKS; i += 2)
        pa_free(blocks[i]);
    allocate_many(SLEEPER_BLOCKS / 2, 64);
    ck_assert_uint_le(pa_arenas_totals().used_pools - pa_stashes_count(), pools + 20);
    ck_assert_uint_gt(pa_thread_heap->cache.counters->remote_frees, SLEEPER_BLOCKS / 3);
    check_invariants();
}
END_TEST

static void *free_one(void *block)
{
    pa_free(block);
    return pa_thread_heap;
}

START_TEST(a_few_frees_make_no_heap)
{
    START_PLAIN();
    ck_assert_ptr_eq(in_thread(free_one, allocate(64)), &pa_no_heap);
    ck_assert_uint_eq(take_account().bytes.live, 0);
}
END_TEST

/* No thread comes back to the shared heap to age what it kept. */
START_TEST(the_shared_heap_keeps_no_block)
{
    START_PLAIN();

    void *small = allocate(64);
    void *large = allocate(2000);

    flush_caches();
    in_thread(free_one, small);
    in_thread(free_one, large);
    ck_assert_uint_eq(pa_arenas_totals().used_pools - pa_stashes_count(), 0);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
    check_invariants();
}
END_TEST

static void *leave_one_cached(void *ignored)
{
    pa_free(allocate(2000));
    return NULL;
}

START_TEST(threads_that_replace_each_other_pass_their_cache_on)
{
    START_PLAIN();
    allocate(16);
    in_thread(leave_one_cached, NULL);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
    in_thread(leave_one_cached, NULL);

    const long requests = glibc_request_count();

    in_thread(leave_one_cached, NULL);
    ck_assert_int_eq(glibc_request_count(), requests);
    check_invariants();
    in_child(check_invariants);
    work_lightly(PA_SECOND / 2);
    ck_assert_uint_eq(take_account().record.large_cached_bytes, 0);
}
END_TEST

static pthread_barrier_t together;

static void *note_heap(void *waits)
{
    pa_free(allocate(16));
    if (waits != NULL)
        pthread_barrier_wait(&together);
    return pa_thread_heap;
}

static pthread_t start_on(char *stack, size_t size, void *waits)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, size);
    REQUIRE(pthread_create(&thread, &attributes, note_heap, waits) == 0);
    pthread_attr_destroy(&attributes);
    return thread;
}

START_TEST(a_thread_gets_the_warm_heap_that_was_last_used_on_its_stack)
{
    const size_t size = 4 * PA_MIB;
    char *stacks = pa_os_map(2 * size);
    void *heaps[2];
    void *heap;

    START_PLAIN();
    allocate(16);
    in_thread(note_heap, NULL);
    pthread_barrier_init(&together, NULL, 2);

    const pthread_t first = start_on(stacks, size, &together);

    pthread_join(start_on(stacks + size, size, &together), &heaps[1]);
    pthread_join(first, &heaps[0]);
    ck_assert_ptr_ne(heaps[0], heaps[1]);
    for (size_t turn = 0; turn < 4; turn++) {
        pthread_join(start_on(stacks + turn % 2 * size, size, NULL), &heap);
        ck_assert_ptr_eq(heap, heaps[turn % 2]);
    }
}
END_TEST

static void *slow_down_sampling(void *unused)
{
    pa_free(allocate(16));
    (void)unused;
    return (void *)(uintptr_t)++pa_pace.doublings;
}

START_TEST(the_pace_of_sampling_passes_with_a_warm_heap)
{
    START_PLAIN();
    allocate(16);
    in_thread(note_heap, NULL);
    for (uintptr_t doublings = 1; doublings <= 3; doublings++)
        ck_assert_uint_eq((uintptr_t)in_thread(slow_down_sampling, NULL), doublings);
}
END_TEST

TCase *thread_tests(void)
{
    TCase *tests = tcase_create("threads");

    tcase_add_loop_test(tests, blocks_pass_between_threads_that_come_and_go, 0, 2);
    tcase_add_test(tests, holes_in_a_sleeping_threads_pools_are_reused);
    tcase_add_test(tests, threads_that_replace_each_other_pass_their_cache_on);
    tcase_add_test(tests, a_thread_gets_the_warm_heap_that_was_last_used_on_its_stack);
    tcase_add_test(tests, the_pace_of_sampling_passes_with_a_warm_heap);
    tcase_add_test(tests, a_few_frees_make_no_heap);
    tcase_add_test(tests, the_shared_heap_keeps_no_block);
    return tests;
}
