/* The checks that stand behind the first ones. The host tests cover the plain cases, and the text.
 */
#include <signal.h>
#include <string.h>

#include "harness.h"

/* The program writes to a freed block, which hides its second free from the fast path. */
static void *free_twice_unnoticed(void)
{
    pa_word *block = allocate(64);

    allocate(64);
    pa_free(block);
    block[1] = 0;
    pa_free(block);
    return block;
}

START_TEST(a_block_freed_twice_is_not_handed_out_twice)
{
    START_PLAIN();

    const void *block = free_twice_unnoticed();

    ck_assert_ptr_eq(allocate(64), block);
    allocate(64);
}
END_TEST

START_TEST(a_block_freed_twice_is_caught_in_its_pool)
{
    START_PLAIN();
    free_twice_unnoticed();
    flush_caches();
}
END_TEST

START_TEST(a_second_free_finds_the_block_in_its_pool)
{
    START_PLAIN();

    void **blocks = allocate_many(2, 64);

    pa_free(blocks[0]);
    flush_caches();
    pa_free(blocks[0]);
}
END_TEST

START_TEST(a_block_that_was_never_handed_out_cannot_be_freed)
{
    START_PLAIN();
    /* The first is in the cache, and the second is not yet carved. */
    pa_free((char *)allocate(64) + (_i == 0 ? 64 : 640));
}
END_TEST

START_TEST(a_live_block_may_hold_the_mark)
{
    START_PLAIN();
    for (size_t size = 64; size <= 4096; size *= 2) {
        pa_word *block = allocate(size);

        for (size_t i = 0; i < size / sizeof *block; i++)
            block[i] = PA_FREE_MARK;
        block = reallocate(block, size + 1);
        ck_assert(block[size / sizeof *block - 1] == PA_FREE_MARK);
        pa_free(block);
    }
    ck_assert_uint_eq(take_account().bytes.live + take_account().record.large_live_bytes, 0);
    check_invariants();
}
END_TEST

START_TEST(debug_catches_one_byte_too_many)
{
    static const size_t sizes[] = {0, 1, 16, 495, 496, 497, 512, 5000};

    START("PYARENA_DEBUG=1");

    char *block = allocate(sizes[_i]);

    block[sizes[_i]] = 0;
    pa_free(block);
}
END_TEST

TCase *misuse_tests(void)
{
    TCase *tests = tcase_create("misuse");

    tcase_add_test_raise_signal(tests, a_block_freed_twice_is_not_handed_out_twice, SIGABRT);
    tcase_add_test_raise_signal(tests, a_block_freed_twice_is_caught_in_its_pool, SIGABRT);
    tcase_add_test_raise_signal(tests, a_second_free_finds_the_block_in_its_pool, SIGABRT);
    tcase_add_loop_test_raise_signal(tests, a_block_that_was_never_handed_out_cannot_be_freed,
                                     SIGABRT, 0, 2);
    tcase_add_test(tests, a_live_block_may_hold_the_mark);
    tcase_add_loop_test_raise_signal(tests, debug_catches_one_byte_too_many, SIGABRT, 0, 8);
    return tests;
}
