/* Sparse pools: how they drain, and how their free pages go back. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"
#include "policy/limits.h"
#include "small/pool.h"
#include "util/random.h"

#define HEAP_BYTES (16 * PA_MIB)
/* Light work has pools of its own. */
#define SLACK (PA_IDLE_FLOOR + PA_MIB)

static uint64_t random_state = 1;

static size_t resident_bytes(void)
{
    return resident_within(pa_tables.base, pa_tables.arena_count * PA_ARENA_SIZE);
}

/* Keeps the block that starts each pool. */
static void **leave_one_in_each_pool(size_t size)
{
    void **blocks = allocate_many(HEAP_BYTES / size, size);

    for (size_t i = 0; i < HEAP_BYTES / size; i++) {
        memset(blocks[i], 0x5a, size);
        if ((uintptr_t)blocks[i] % PA_POOL_SIZE != 0)
            pa_free(blocks[i]);
    }
    return blocks;
}

/* A free block in the last page of a pool in the middle of the heap. */
static char *block_in_a_released_page(void)
{
    void **blocks = leave_one_in_each_pool(256);
    const size_t pool = pa_pool_index(blocks[HEAP_BYTES / 256 / 2]);

    work_lightly(3 * PA_SECOND);
    REQUIRE(resident_within(pa_pool_address(pool), PA_POOL_SIZE) == pa_page_size);
    return pa_pool_address(pool) + PA_POOL_SIZE - 256;
}

static void settle(void)
{
    work_lightly(3 * PA_SECOND);
}

START_TEST(a_survivor_keeps_one_page_once_things_are_quiet)
{
    /* The last two straddle pages. */
    static const size_t sizes[] = {256, 48, 496};
    const size_t size = sizes[_i];

    START_PLAIN();

    void **blocks = leave_one_in_each_pool(size);

    ck_assert_uint_ge(resident_bytes(), HEAP_BYTES - PA_MIB);
    settle();
    ck_assert_uint_le(resident_bytes(), HEAP_BYTES / PA_POOL_SIZE * pa_page_size + SLACK);
    check_invariants();

    const struct pa_arena_bytes bytes = take_account().bytes;

    ck_assert_uint_ge(bytes.total - bytes.released, resident_bytes());
    if (!is_emulated())
        ck_assert_uint_le(bytes.total - bytes.released, resident_bytes() + PA_MIB);
    in_child(check_invariants);
    for (size_t i = 0; i < HEAP_BYTES / size; i++) {
        if ((uintptr_t)blocks[i] % PA_POOL_SIZE == 0) {
            REQUIRE(((const char *)blocks[i])[size - 1] == 0x5a);
            pa_free(blocks[i]);
        }
    }
    check_invariants();
    settle();
    ck_assert_uint_le(resident_bytes(), SLACK);
}
END_TEST

START_TEST(thinned_pools_are_filled_before_the_arenas_grow)
{
    START_PLAIN();
    leave_one_in_each_pool(48);
    settle();

    const size_t arenas = pa_tables.arena_count;

    allocate_many(HEAP_BYTES / 48 / 10 * 9, 48);
    ck_assert_uint_eq(pa_tables.arena_count, arenas);
    check_invariants();
}
END_TEST

START_TEST(a_heap_that_refills_does_not_pay_on_every_round)
{
    const size_t count = HEAP_BYTES / 256 - HEAP_BYTES / PA_POOL_SIZE;

    START_PLAIN();
    leave_one_in_each_pool(256);
    for (int round = 0; round < 8; round++) {
        work_lightly(PA_SECOND / 2);
        ck_assert_uint_ge(resident_bytes(), HEAP_BYTES - PA_MIB);
        free_many(allocate_many(count, 256), count);
    }
}
END_TEST

START_TEST(pages_that_cannot_be_released_keep_their_seals)
{
    START_PLAIN();
    leave_one_in_each_pool(256);
    fail_system_calls(0, LONG_MAX);
    settle();
    ck_assert_uint_eq(take_account().record.released_pages[pa_class_of(256)], 0);
    check_invariants();
}
END_TEST

/* Each new block could take the place of the one just freed, and so keep every pool in use. */
START_TEST(sparse_pools_drain_under_churn)
{
    const size_t count = HEAP_BYTES / 128;
    const size_t kept = count / 10;

    START_PLAIN();

    void **blocks = allocate_many(count, 128);

    for (size_t left = count; left > kept; left--) {
        const size_t i = pa_random_next(&random_state) % left;

        pa_free(blocks[i]);
        blocks[i] = blocks[left - 1];
    }
    for (size_t i = 0; i < kept; i++) {
        pa_free(blocks[i]);
        blocks[i] = allocate(128);
    }
    ck_assert_uint_le(take_account().record.pools[pa_class_of(128)] * PA_POOL_SIZE, 2 * kept * 128);
    check_invariants();
}
END_TEST

START_TEST(a_second_free_is_caught_in_a_released_page)
{
    START_PLAIN();

    char *block = block_in_a_released_page();

    /* And once the page is back, with its blocks still in the pool. */
    while (_i == 2 && pa_pool_index(allocate(256)) != pa_pool_index(block))
        continue;
    if (_i == 1)
        reallocate(block, 250);
    else
        pa_free(block);
}
END_TEST

START_TEST(a_write_to_a_released_page_is_caught)
{
    START_PLAIN();
    *block_in_a_released_page() = 1;
    allocate_many(HEAP_BYTES / 256, 256);
}
END_TEST

static long split_huge_pages(void)
{
    FILE *file = fopen("/proc/vmstat", "r");
    char line[128];
    long count = -1;

    while (file != NULL && fgets(line, sizeof line, file) != NULL) {
        if (strncmp(line, "thp_split_page ", 15) == 0)
            count = strtol(line + 15, NULL, 10);
    }
    if (file != NULL)
        fclose(file);
    return count;
}

static bool has_huge_page(void)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    char line[128];
    bool found = false;

    while (file != NULL && fgets(line, sizeof line, file) != NULL)
        found |= strncmp(line, "AnonHugePages:", 14) == 0 && strtol(line + 14, NULL, 10) != 0;
    if (file != NULL)
        fclose(file);
    return found;
}

/* RSS falls either way. Only the kernel's count of splits shows that the memory is free. */
START_TEST(releasing_part_of_a_huge_page_splits_it)
{
    enum { COUNT = 8 };

    START_PLAIN();

    const bool had_huge_page = has_huge_page();
    char *start = (char *)pa_round_up((uintptr_t)pa_os_map((COUNT + 1) * PA_HUGE_PAGE_SIZE),
                                      PA_HUGE_PAGE_SIZE);

    for (size_t i = 0; i < COUNT; i++)
        pa_os_populate_huge(start + i * PA_HUGE_PAGE_SIZE);

    const bool can_tell = !had_huge_page && has_huge_page() && !is_emulated();
    const long before = split_huge_pages();

    for (size_t i = 0; i < COUNT; i++)
        ck_assert(pa_os_release(start + i * PA_HUGE_PAGE_SIZE + _i * pa_page_size, pa_page_size));
    ck_assert(!can_tell || before < 0 || split_huge_pages() > before);
}
END_TEST

TCase *page_tests(void)
{
    TCase *tests = tcase_create("pages");

    tcase_add_test(tests, sparse_pools_drain_under_churn);
    tcase_add_test(tests, a_heap_that_refills_does_not_pay_on_every_round);
    tcase_add_loop_test(tests, releasing_part_of_a_huge_page_splits_it, 0, 2);
    if (PA_POOL_SIZE <= (size_t)getpagesize())
        return tests;
    tcase_add_loop_test(tests, a_survivor_keeps_one_page_once_things_are_quiet, 0, 3);
    tcase_add_test(tests, thinned_pools_are_filled_before_the_arenas_grow);
    tcase_add_test(tests, pages_that_cannot_be_released_keep_their_seals);
    tcase_add_loop_test_raise_signal(tests, a_second_free_is_caught_in_a_released_page, SIGABRT, 0,
                                     3);
    tcase_add_test_raise_signal(tests, a_write_to_a_released_page_is_caught, SIGABRT);
    return tests;
}
