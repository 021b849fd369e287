/* The checks that stand behind the first ones. The host tests cover the plain cases, and the text.
 */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

static const size_t sizes[] = {64, 768, 4096, 40000};
static size_t size;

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

START_TEST(a_live_block_may_hold_a_copy_of_a_free_one)
{
    START_PLAIN();
    for (size = 64; size <= 4096; size *= 2) {
        void **blocks = allocate_many(2, size);

        pa_free(blocks[0]);
        pa_free(reallocate(memcpy(blocks[1], blocks[0], size), size + 1));
    }
    ck_assert_uint_eq(take_account().bytes.live + take_account().record.large_live_bytes, 0);
    check_invariants();
}
END_TEST

START_TEST(a_write_to_a_cached_block_is_caught)
{
    START_PLAIN();

    char *block = allocate(size = sizes[_i / 4]);

    pa_free(block);
    block[_i % 2 == 0 ? 0 : 15] ^= 1;
    if (_i / 2 % 2 == 0)
        allocate(size);
    else
        flush_caches();
}
END_TEST

START_TEST(no_change_to_one_byte_leaves_a_seal_intact)
{
    _Alignas(PA_ALIGNMENT) unsigned char block[PA_ALIGNMENT];

    START_PLAIN();
    for (size_t place = 0; place < sizeof block; place++) {
        for (unsigned change = 1; change <= UCHAR_MAX; change++) {
            pa_seal(block, _i == 0 ? NULL : pa_tables.base);
            REQUIRE(pa_seal_next(block) == (_i == 0 ? NULL : pa_tables.base));
            block[place] ^= (unsigned char)change;
            REQUIRE(!pa_seal_is_intact(pa_seal_next(block)));
            REQUIRE(!pa_seal_is_intact(pa_seal_next(memset(block, (int)change - 1, sizeof block))));
        }
    }
}
END_TEST

/* A thread that is ready beforehand, because starting one could reuse the freed block. */
static struct helper {
    pthread_barrier_t barrier;
    void **blocks;
    size_t count;
} helpers[2];
static void **spares;

static void *help(void *argument)
{
    struct helper *helper = argument;

    /* Only the second has a heap. */
    if (helper != helpers)
        allocate(size);
    for (pthread_barrier_wait(&helper->barrier);; pthread_barrier_wait(&helper->barrier)) {
        pthread_barrier_wait(&helper->barrier);
        for (size_t i = 0; i < helper->count; i++)
            pa_free(helper->blocks[i]);
    }
    return NULL;
}

static void start_helpers(void)
{
    for (size_t i = 0; i < PA_COUNT_OF(helpers); i++) {
        pthread_barrier_init(&helpers[i].barrier, NULL, 2);
        pthread_create(&(pthread_t){0}, NULL, help, &helpers[i]);
        pthread_barrier_wait(&helpers[i].barrier);
    }
}

static void *have_freed(struct helper *helper, void **blocks, size_t count)
{
    helper->blocks = blocks;
    helper->count = count;
    pthread_barrier_wait(&helper->barrier);
    pthread_barrier_wait(&helper->barrier);
    return NULL;
}

static void *just_free(void *block)
{
    pa_free(block);
    return NULL;
}

static void *free_and_flush(void *block)
{
    pa_free(block);
    flush_caches();
    return NULL;
}

static void *free_in_shared_heap(void *block)
{
    return have_freed(&helpers[0], &block, 1);
}

static void *free_in_other_cache(void *block)
{
    return have_freed(&helpers[1], &block, 1);
}

static void *free_into_transfer_list(void *block)
{
    spares[40] = block;
    return have_freed(&helpers[1], spares, 60);
}

static void *resize_to_nothing(void *block)
{
    return reallocate(block, 0);
}

static void *resize_to_small(void *block)
{
    return reallocate(block, 16);
}

static void *resize_to_triple(void *block)
{
    return reallocate(block, 3 * size);
}

static void *resize_to_mapped(void *block)
{
    return reallocate(block, 40 * PA_MIB);
}

/* Every way in which a block stops being the program's, whether the first time or the second. */
static void *(*const endings[])(void *) = {
    just_free,           free_and_flush,    free_in_shared_heap,
    free_in_other_cache, resize_to_nothing, resize_to_small,
    resize_to_triple,    resize_to_mapped,  free_into_transfer_list,
};

enum { ENDINGS = PA_COUNT_OF(endings), PAIRS = ENDINGS * (ENDINGS - 1) };

START_TEST(a_block_cannot_be_given_up_twice_by_any_two_paths)
{
    START(_i / PAIRS % 2 == 0 ? "PYARENA_SAMPLE=0" : "PYARENA_SAMPLE=1");

    size = sizes[_i / PAIRS / 2];
    /* Before 2.34, nothing shows that a chunk is in another thread's cache inside glibc. */
    if (!__GLIBC_PREREQ(2, 34) && size == sizes[1] && endings[_i % ENDINGS] == free_in_shared_heap)
        abort();
    start_helpers();

    /* The neighbours keep it from growing in place, and its pool from emptying. */
    void **blocks = allocate_many(40, size);

    spares = allocate_many(60, size);
    REQUIRE(endings[_i % ENDINGS](blocks[35]) != blocks[35]);
    endings[_i % PAIRS / ENDINGS](blocks[35]);
}
END_TEST

START_TEST(debug_catches_one_byte_too_many)
{
    static const size_t asked[] = {0, 1, 16, 495, 496, 497, 512, 5000};

    START("PYARENA_DEBUG=1");

    char *block = allocate(asked[_i]);

    block[asked[_i]] = 0;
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
    tcase_add_loop_test(tests, no_change_to_one_byte_leaves_a_seal_intact, 0, 2);
    tcase_add_test(tests, a_live_block_may_hold_a_copy_of_a_free_one);
    tcase_add_loop_test_raise_signal(tests, a_write_to_a_cached_block_is_caught, SIGABRT, 0, 12);
    tcase_add_loop_test_raise_signal(tests, a_block_cannot_be_given_up_twice_by_any_two_paths,
                                     SIGABRT, 0, 2 * PAIRS * PA_COUNT_OF(sizes));
    tcase_add_loop_test_raise_signal(tests, debug_catches_one_byte_too_many, SIGABRT, 0, 8);
    return tests;
}
