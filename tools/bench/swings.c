/* The loads that give back all their large blocks, and want them again at once. */
#include "loads.h"
#include "support.h"

#include <string.h>

struct swinger {
    _Alignas(2 * CACHE_LINE) size_t rounds;
    uint64_t random;
    uint64_t sum;
    pthread_t thread;
};

static uint64_t run_threads(void *(*run)(void *), size_t threads, size_t rounds)
{
    struct swinger *swingers = table_new(threads, sizeof *swingers);
    uint64_t sum = 0;

    for (size_t i = 0; i < threads; i++) {
        swingers[i] = (struct swinger){.rounds = rounds, .random = i};
        swingers[i].thread = thread_start(run, &swingers[i]);
    }
    for (size_t i = 0; i < threads; i++) {
        thread_join(swingers[i].thread);
        sum += swingers[i].sum;
    }
    return sum;
}

static void *fill_and_empty(void *argument)
{
    enum { FILLED = 4 * MIB, SHORTEST = 600 };
    struct swinger *swinger = argument;
    uint64_t **blocks = table_new(FILLED / SHORTEST + 1, sizeof *blocks);

    for (size_t round = 0; round < swinger->rounds; round++) {
        size_t count = 0;

        for (size_t filled = 0; filled < FILLED;) {
            const size_t size = random_between(&swinger->random, SHORTEST, (size_t)16 * KIB);

            blocks[count++] = block_new(size, filled);
            filled += size;
        }
        swinger->sum += blocks_drop(blocks, count);
    }
    return NULL;
}

uint64_t load_swing(size_t count)
{
    return run_threads(fill_and_empty, 4, count);
}

uint64_t load_swing_crowd(size_t count)
{
    return run_threads(fill_and_empty, 32, count);
}

static void *use_buffers(void *argument)
{
    struct swinger *swinger = argument;

    for (size_t round = 0; round < swinger->rounds; round++) {
        const size_t size = random_between(&swinger->random, MIB, (size_t)12 * MIB);

        swinger->sum += block_drop(memset(must(malloc(size)), (unsigned char)round, size));
    }
    return NULL;
}

uint64_t load_big_buffers(size_t count)
{
    return run_threads(use_buffers, 2, count);
}

uint64_t load_big_churn(size_t count)
{
    enum { BUFFERS = 20 };
    uint64_t **buffers = table_new(BUFFERS, sizeof *buffers);
    uint64_t random = 8;
    uint64_t sum = 0;

    for (size_t i = 0; i < count; i++) {
        uint64_t **slot = &buffers[random_below(&random, BUFFERS)];
        const size_t size = random_between(&random, (size_t)5 * MIB, (size_t)25 * MIB);

        if (*slot != NULL)
            sum += block_drop(*slot);
        *slot = memset(must(malloc(size)), (unsigned char)i, size);
    }
    return sum + blocks_drop(buffers, BUFFERS);
}
