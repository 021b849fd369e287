/* Each misuse prints one line and aborts. Where glibc aborts too, the case runs there as well. */
#include "../support/aborts.h"
#include "../support/census.h"
#include "../support/host.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The cache takes blocks of a size only once that size has been freed a few times. */
static void expect_abort_when_cached(void (*misuse)(size_t), size_t size, const char *what)
{
    for (int round = 0; round < 3; round++)
        chain_free(chain_allocate(size, 12 * size));
    void *chain = chain_allocate(size, 12 * size);
    const int64_t drained = census_of(getpid()).large_cached_bytes;

    chain_free(chain);
    EXPECT_AT_MOST(drained + 8 * size, census_of(getpid()).large_cached_bytes);
    expect_abort(misuse, size, what, "large block)");
}

static void expect_abort_when_small(void (*misuse)(size_t), const char *what)
{
    static const size_t sizes[] = {1, 16, 40, 112, 256, 500, 512};

    for (size_t i = 0; i < COUNT(sizes); i++) {
        char class[32];

        snprintf(class, sizeof class, "size class %zu)", (sizes[i] + 15) / 16 * 16);
        expect_abort(misuse, sizes[i], what, class);
    }
}

static void free_twice(size_t size)
{
    free(blame(malloc(size)));
    free(*culprit);
}

CASE(double_free, LIKE_GLIBC)
{
    expect_abort_when_small(free_twice, "double free");
}

static void free_twice_with_others_between(size_t size)
{
    void **others = allocate_array(size, 6);

    blame(allocate_array(size, 2)[0]); /* Its neighbour keeps glibc from unmapping it. */
    for (int i = 0; i < 6; i++) {
        free(others[i]);
        if (i == 2)
            free(*culprit);
    }
    free(*culprit);
}

CASE(double_free_with_others_between, LIKE_GLIBC)
{
    expect_abort_when_small(free_twice_with_others_between, "double free");
}

/* Every other block stays, so that the first free has gone back to a pool that is still used. */
static void free_twice_long_apart(size_t size)
{
    void **blocks = allocate_array(size, 20000);

    for (int i = 0; i < 20000; i += 2)
        free(blocks[i]);
    free(blame(blocks[5000]));
}

CASE(double_free_with_thousands_between, PYARENA_ONLY)
{
    expect_abort_when_small(free_twice_long_apart, "double free");
}

static void *free_and_end(void *block)
{
    free(block);
    return NULL;
}

static void *free_on_cue(void *turn)
{
    pthread_barrier_wait(turn);
    free(*culprit);
    pthread_barrier_wait(turn);
    return NULL;
}

/* Starting a thread allocates, so the block is freed only once both are there. */
static void free_in_two_threads(size_t size)
{
    pthread_barrier_t turn;

    pthread_barrier_init(&turn, NULL, 2);
    blame(malloc(size));
    malloc(size); /* A neighbour, which keeps the pool in use. */
    start_thread(free_on_cue, &turn);
    free(*culprit);
    pthread_barrier_wait(&turn);
    pthread_barrier_wait(&turn);
}

static void free_after_a_dead_thread_did(size_t size)
{
    void **blocks = allocate_array(size, 3);

    join_thread(start_thread(free_and_end, blame(blocks[1])));
    free(*culprit);
}

CASE(double_free_across_threads, PYARENA_ONLY)
{
    expect_abort_when_small(free_in_two_threads, "double free");
    expect_abort_when_small(free_after_a_dead_thread_did, "double free");
}

static void realloc_after_free(size_t size)
{
    free(blame(malloc(size)));
    EXPECT(realloc(*culprit, size) != NULL);
}

CASE(realloc_of_a_freed_block, PYARENA_ONLY)
{
    expect_abort_when_small(realloc_after_free, "free");
    expect_abort_when_cached(realloc_after_free, 600, "free");
}

CASE(double_free_of_a_cached_large_block, PYARENA_ONLY)
{
    for (size_t size = SMALL_MAX + 1; size <= 8 * KIB; size += size / 2) {
        expect_abort_when_cached(free_twice, size, "double free");
        expect_abort_when_cached(free_twice_with_others_between, size, "double free");
        expect_abort_when_cached(free_in_two_threads, size, "double free");
    }
}

static void free_twice_around_a_trim(size_t size)
{
    free(blame(allocate_array(size, 3)[1]));
    malloc_trim(0);
    free(*culprit);
}

/* Either allocator may be the one that speaks. */
CASE(double_free_of_any_large_block, LIKE_GLIBC)
{
    for (size_t size = 600; size < 100 * KIB; size += size / 2) {
        expect_abort(free_twice, size, "", NULL);
        expect_abort(free_twice_with_others_between, size, "", NULL);
        expect_abort(free_twice_around_a_trim, size, "", NULL);
    }
}

static void free_inside(size_t size)
{
    free(blame((char *)calloc(1, size) + (size > 16 ? 16 : 8)));
}

static void free_misaligned(size_t size)
{
    free(blame((char *)calloc(1, size) + 1));
}

static void realloc_inside(size_t size)
{
    EXPECT(realloc(blame((char *)calloc(1, size) + (size > 16 ? 16 : 8)), size) != NULL);
}

CASE(a_pointer_into_the_middle_of_a_block, PYARENA_ONLY)
{
    expect_abort_when_small(free_inside, "invalid pointer");
    expect_abort_when_small(free_misaligned, "invalid pointer");
    expect_abort_when_small(realloc_inside, "invalid pointer");
}

static void free_static_memory(size_t size)
{
    static _Alignas(16) char zeroes[64];

    free(blame(zeroes + 32));
}

CASE(a_pointer_that_is_no_large_block, LIKE_GLIBC)
{
    expect_abort(free_static_memory, 0, "", NULL);
    expect_abort(free_inside, 2000, "", NULL);
    expect_abort(free_misaligned, 2000, "", NULL);
}

static void *block_in_an_empty_pool(size_t size, bool released)
{
    const size_t count = MIB / size;
    void **blocks = allocate_array(size, count);

    for (size_t i = 0; i < count; i++)
        free(blocks[i]);
    if (released)
        malloc_trim(0);
    return blame(blocks[count / 2]);
}

static void free_into_an_empty_pool(size_t size)
{
    free(block_in_an_empty_pool(size, false));
}

static void free_into_a_released_pool(size_t size)
{
    free(block_in_an_empty_pool(size, true));
}

static void realloc_into_a_released_pool(size_t size)
{
    EXPECT(realloc(block_in_an_empty_pool(size, true), size) != NULL);
}

static void free_into_an_untouched_pool(size_t size)
{
    const struct pa_segment_header header = census_of(getpid()).header;
    const size_t arena_size = (size_t)header.pool_size * PA_SEGMENT_ARENA_POOLS;

    free(blame((char *)header.arena_base + arena_size - header.pool_size));
}

/* The last block of a fresh pool has never been handed out. */
static void free_a_block_never_allocated(size_t size)
{
    const size_t pool_size = census_of(getpid()).header.pool_size;
    const uintptr_t block = (uintptr_t)malloc(size), pool = block & ~(pool_size - 1);
    const uintptr_t last = pool + (pool_size / size - 1) * size;

    free(blame((void *)(last == block ? last - size : last)));
}

CASE(a_pointer_into_a_pool_that_is_not_in_use, PYARENA_ONLY)
{
    expect_abort(free_into_an_empty_pool, 96, "", "");
    expect_abort(free_into_a_released_pool, 96, "invalid pointer", "");
    expect_abort(realloc_into_a_released_pool, 96, "invalid pointer", "");
    expect_abort(free_into_an_untouched_pool, 0, "invalid pointer", "no size class)");
    expect_abort(free_a_block_never_allocated, 432, "", "");
}

static void allocate_past_the_culprit(size_t size)
{
    for (int i = 0; i < 40000; i++)
        EXPECT(malloc(size) != *culprit);
}

static void overwrite_after_free(size_t size)
{
    static _Alignas(16) char target[600];

    free(blame(malloc(size)));
    *(void **)*culprit = target;
    allocate_past_the_culprit(size);
}

static void overwrite_long_after_free(size_t size)
{
    void **blocks = allocate_array(size, 20000);

    for (int i = 0; i < 20000; i += 2)
        free(blocks[i]);
    *(void **)blame(blocks[5000]) = NULL;
    allocate_past_the_culprit(size);
}

CASE(a_freed_block_is_overwritten, PYARENA_ONLY)
{
    expect_abort_when_small(overwrite_after_free, "corrupted free block");
    expect_abort_when_small(overwrite_long_after_free, "corrupted free block");
    expect_abort_when_cached(overwrite_after_free, 800, "corrupted free block");
}

/* The first free's mark is gone, so the second may pass; two owners must still never meet. */
static void free_wipe_and_free_again(size_t size)
{
    free(blame(malloc(size)));
    free(memset(*culprit, 0, size < 16 ? 16 : size));
    EXPECT(malloc(size) == *culprit);
    allocate_past_the_culprit(size);
}

CASE(two_live_blocks_never_share_an_address, PYARENA_ONLY)
{
    expect_abort_when_small(free_wipe_and_free_again, "free");
}

/* Bytes that a freed block held are no sign that the live block holding them now is free. */
CASE(a_copy_of_another_freed_block_is_innocent, LIKE_GLIBC)
{
    void *freed = malloc(64), *live = malloc(64);

    free(freed);
    free(memcpy(live, freed, 64));
}
