/* Patterns that make other allocators grow without bound, or fall off a cliff. */
#include "../support/host.h"

#include <semaphore.h>
#include <stdlib.h>
#include <sys/resource.h>

#define LIVE (64 * MIB)

static sem_t filled, emptied;
static void *handed_over;

static void *fill(void *unused)
{
    return chain_allocate(128, LIVE);
}

static void *fill_and_sleep(void *unused)
{
    handed_over = fill(NULL);
    sem_post(&filled);
    sleep_forever();
}

static void expect_reuse(int64_t before, void *chain, size_t next_size)
{
    chain_free(chain);
    chain_allocate(next_size, LIVE);
    EXPECT_AT_MOST(resident_bytes() - before, LIVE + LIVE / 4);
}

CASE(a_sleeping_threads_memory_is_reused, PYARENA_ONLY | NATIVE)
{
    const int64_t before = resident_bytes();

    sem_init(&filled, 0, 0);
    start_thread(fill_and_sleep, NULL);
    sem_wait(&filled);
    expect_reuse(before, handed_over, 128);
}

CASE(a_dead_threads_memory_is_reused, PYARENA_ONLY | NATIVE)
{
    const int64_t before = resident_bytes();

    expect_reuse(before, join_thread(start_thread(fill, NULL)), 320);
}

CASE(small_blocks_make_way_for_large_ones, NATIVE)
{
    const int64_t before = resident_bytes();

    expect_reuse(before, chain_allocate(128, LIVE), 4 * KIB);
}

CASE(large_blocks_make_way_for_small_ones, NATIVE)
{
    const int64_t before = resident_bytes();
    void *chain = chain_allocate(4 * KIB, LIVE);

    filled_block(100 * KIB, 1); /* It pins the top of glibc's heap. */
    expect_reuse(before, chain, 128);
}

static void *only_free(void *unused)
{
    while (sem_wait(&filled) == 0) {
        chain_free(handed_over);
        sem_post(&emptied);
    }
    return NULL;
}

CASE(a_thread_that_only_frees_hoards_nothing, NATIVE)
{
    const int64_t before = resident_bytes();

    sem_init(&filled, 0, 0);
    sem_init(&emptied, 0, 0);
    start_thread(only_free, NULL);
    for (size_t round = 0; round < 200; round++) {
        handed_over = chain_allocate(64 + round * 16 % 2000, MIB);
        sem_post(&filled);
        sem_wait(&emptied);
    }
    EXPECT_AT_MOST(resident_bytes() - before, 16 * MIB);
}

/* Grows by a quarter of a MiB at a time, and swings back and forth at every step. */
static void swing_at_every_edge(void)
{
    for (int step = 0; step < 20; step++) {
        chain_allocate(SMALL_MAX, MIB / 4);
        for (int swing = 0; swing < 200; swing++)
            chain_free(chain_allocate(SMALL_MAX, MIB / 4));
    }
}

CASE(a_loop_at_an_arenas_edge_makes_few_system_calls, PYARENA_ONLY | NATIVE)
{
    EXPECT_AT_MOST(count_system_calls(swing_at_every_edge), 100);
}

static struct rusage usage(void)
{
    struct rusage figures;

    getrusage(RUSAGE_SELF, &figures);
    return figures;
}

CASE(refilling_does_not_fault_on_every_round, PYARENA_ONLY | NATIVE)
{
    for (int round = 0; round < 5; round++)
        chain_free(chain_allocate(256, 32 * MIB));
    const long settled = usage().ru_minflt;

    for (int round = 0; round < 10; round++)
        chain_free(chain_allocate(256, 32 * MIB));
    EXPECT_AT_MOST(usage().ru_minflt - settled, 32 * MIB / (4 * KIB));
}

/* Empties a pool of each arena in turn, so that their order by fullness changes all the time. */
static int64_t user_microseconds_to_free(size_t bytes)
{
    const size_t count = bytes / SMALL_MAX, pool = 16 * KIB / SMALL_MAX, arena = MIB / SMALL_MAX;
    void **blocks = allocate_array(SMALL_MAX, count);
    const struct timeval start = usage().ru_utime;

    for (size_t offset = 0; offset < arena; offset += pool)
        for (size_t first = offset; first < count; first += arena)
            for (size_t i = 0; i < pool; i++)
                free(blocks[first + i]);
    const struct timeval end = usage().ru_utime;

    return (end.tv_sec - start.tv_sec) * 1000000 + end.tv_usec - start.tv_usec;
}

/* It looks for a cliff, not for speed: linear is 16 times the work, and quadratic 256. */
CASE(freeing_is_linear, PYARENA_ONLY | NATIVE)
{
    const int64_t tick = 10000, small = user_microseconds_to_free(48 * MIB) + tick;

    EXPECT_AT_MOST(user_microseconds_to_free(48 * MIB * 16), 64 * small);
}
