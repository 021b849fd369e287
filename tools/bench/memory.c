/* memory NAME [SECONDS...]: plays one memory scenario and prints its figure, then again at each of
 * those times. Figures come from the growth of RSS since just before the
 * scenario's first block; the scenario's own tables are resident by then. Nothing is trimmed. */
#include "support.h"

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* A figure is the growth of RSS, in bytes, divided by what the scenario returns. */
typedef double scenario_function(void);

/* Blocks of `least` to `most` bytes that add up to `bytes`. */
struct batch {
    size_t bytes;
    size_t least;
    size_t most;
    size_t count;
    uint64_t **blocks;
};

static double baseline;
static uint64_t random_state = 9;

static struct batch batch_plan(size_t mebibytes, size_t least, size_t most)
{
    struct batch batch = {.bytes = mebibytes * MIB, .least = least, .most = most};

    batch.blocks = table_new(batch.bytes / least + 1, sizeof *batch.blocks);
    baseline = resident_bytes();
    return batch;
}

static void batch_fill(struct batch *batch)
{
    batch->count = 0;
    for (size_t filled = 0; filled < batch->bytes;) {
        const size_t size = random_between(&random_state, batch->least, batch->most);

        batch->blocks[batch->count++] = block_new(size, filled);
        filled += size;
    }
}

static void batch_shuffle(struct batch *batch)
{
    for (size_t i = batch->count; i > 1; i--) {
        const size_t other = random_below(&random_state, i);
        uint64_t *block = batch->blocks[other];

        batch->blocks[other] = batch->blocks[i - 1];
        batch->blocks[i - 1] = block;
    }
}

enum release { IN_ORDER = 0, SHUFFLED = 1 << 0, WITH_SURVIVORS = 1 << 1 };

/* The figure is the percentage of the full heap's RSS that stays. */
static double fill_then_keep(size_t least, size_t most, unsigned release, size_t one_in)
{
    struct batch batch = batch_plan(256, least, most);

    batch_fill(&batch);
    const double full = resident_bytes() - baseline;

    if (release & SHUFFLED)
        batch_shuffle(&batch);
    for (size_t i = 0; i < batch.count; i++) {
        if (!(release & WITH_SURVIVORS) || random_below(&random_state, one_in) != 0)
            free(batch.blocks[i]);
    }
    return full / 100;
}

static double fill_then_free(size_t least, size_t most, unsigned release)
{
    return fill_then_keep(least, most, release, 1000);
}

static double free_all(void)
{
    return fill_then_free(64, 64, IN_ORDER);
}

static double free_all_random(void)
{
    return fill_then_free(64, 64, SHUFFLED);
}

static double free_all_mixed(void)
{
    return fill_then_free(16, 512, SHUFFLED);
}

static double survivors(void)
{
    return fill_then_free(64, 64, WITH_SURVIVORS);
}

static double survivors_random(void)
{
    return fill_then_free(64, 64, WITH_SURVIVORS | SHUFFLED);
}

static double survivors_mixed(void)
{
    return fill_then_free(16, 512, WITH_SURVIVORS | SHUFFLED);
}

static double survivors_dense(void)
{
    return fill_then_keep(48, 48, WITH_SURVIVORS, 200);
}

/* A set shrinks to a tenth. Then as many random blocks as it holds are replaced, twice over. */
static double turn_over(size_t least, size_t most)
{
    struct batch batch = batch_plan(256, least, most);

    batch_fill(&batch);
    batch_shuffle(&batch);

    const size_t kept = batch.count / 10;

    blocks_drop(batch.blocks + kept, batch.count - kept);
    for (size_t i = 0; i < 2 * kept; i++) {
        uint64_t **slot = &batch.blocks[random_below(&random_state, kept)];

        free(*slot);
        *slot = block_new(random_between(&random_state, least, most), i);
    }
    return (double)batch.bytes / 10;
}

static double turnover(void)
{
    return turn_over(16, 512);
}

static double turnover_even(void)
{
    return turn_over(64, 64);
}

static pthread_barrier_t barrier;

_Noreturn static void report_and_sleep(void)
{
    pthread_barrier_wait(&barrier);
    for (;;)
        pause();
}

static void *fill_and_sleep(void *batch)
{
    batch_fill(batch);
    report_and_sleep();
}

static double sleeping_owner(void)
{
    static struct batch batch;

    batch = batch_plan(128, 64, 64);
    pthread_barrier_init(&barrier, NULL, 2);
    thread_start(fill_and_sleep, &batch);
    pthread_barrier_wait(&barrier);
    blocks_drop(batch.blocks, batch.count);
    batch_fill(&batch);
    return (double)batch.bytes;
}

static double change_size(size_t first_size, size_t second_size)
{
    struct batch first = batch_plan(128, first_size, first_size);
    struct batch second = batch_plan(128, second_size, second_size);

    batch_fill(&first);
    blocks_drop(first.blocks, first.count);
    batch_fill(&second);
    return (double)second.bytes;
}

static double small_then_large(void)
{
    return change_size(64, 4096);
}

static double large_then_small(void)
{
    return change_size(4096, 64);
}

static double dense(void)
{
    struct batch batch = batch_plan(128, 32, 32);

    batch_fill(&batch);
    return (double)batch.bytes;
}

/* The figure is the percentage of one round's bytes that stays after the last. */
static double rounds(void)
{
    struct batch batch = batch_plan(64, 64, 64);

    for (int round = 0; round < 10; round++) {
        batch_fill(&batch);
        blocks_drop(batch.blocks, batch.count);
    }
    return (double)batch.bytes / 100;
}

static void *hold_each_size(void *unused)
{
    (void)unused;
    for (size_t size = 16; size <= 512; size += 16)
        block_new(size, size);
    report_and_sleep();
}

/* The figure is KiB for each thread, its stack included. */
static double idle_threads(void)
{
    enum { THREADS = 100 };

    baseline = resident_bytes();
    pthread_barrier_init(&barrier, NULL, THREADS + 1);
    for (int i = 0; i < THREADS; i++)
        thread_start(hold_each_size, NULL);
    pthread_barrier_wait(&barrier);
    return (double)THREADS * KIB;
}

static const struct scenario {
    const char *name;
    scenario_function *play;
    const char *figure;
} scenarios[] = {
    {"free-all", free_all, "% resident after 256 MiB of 64 B blocks are freed in order"},
    {"free-all-random", free_all_random, "the same, in random order"},
    {"free-all-mixed", free_all_mixed, "the same, in random order and of 16-512 B"},
    {"survivors", survivors, "% resident when one of those blocks in 1,000 survives"},
    {"survivors-random", survivors_random, "the same, in random order"},
    {"survivors-mixed", survivors_mixed, "the same, in random order and of 16-512 B"},
    {"survivors-dense", survivors_dense, "% resident when one 48 B block in 200 survives"},
    {"turnover", turnover, "RSS/live after a set of 16-512 B shrinks to a tenth, and turns over"},
    {"turnover-even", turnover_even, "the same, with blocks of 64 B"},
    {"sleeping-owner", sleeping_owner, "RSS/live after replacing a sleeping thread's 128 MiB"},
    {"small-then-large", small_then_large, "RSS/live after 128 MiB of 64 B, then of 4 KiB"},
    {"large-then-small", large_then_small, "RSS/live after 128 MiB of 4 KiB, then of 64 B"},
    {"dense", dense, "RSS/live with 128 MiB of 32 B blocks"},
    {"idle-threads", idle_threads, "KiB for an idle thread with one block of each size"},
    {"rounds", rounds, "% resident after filling and emptying 64 MiB ten times"},
};

/* Allocators that release memory after a delay look at the clock only when they are called. */
static void idle_for_a_second(void)
{
    enum { TICKS_PER_SECOND = 10, BLOCKS_PER_TICK = 2000 };
    const struct timespec tick = {.tv_nsec = 1000000000 / TICKS_PER_SECOND};
    uint64_t *blocks[BLOCKS_PER_TICK];

    for (size_t ticks = 0; ticks < TICKS_PER_SECOND; ticks++) {
        nanosleep(&tick, NULL);
        for (size_t i = 0; i < BLOCKS_PER_TICK; i++)
            blocks[i] = block_new(random_small_size(&random_state), i);
        blocks_drop(blocks, BLOCKS_PER_TICK);
    }
}

static void measure(const struct scenario *scenario, char *const *times)
{
    /* The allocator's start-up is no part of any scenario. */
    free(malloc(1));
    const double divisor = scenario->play();

    dprintf(STDOUT_FILENO, "%.3f\n", (resident_bytes() - baseline) / divisor);
    for (size_t elapsed = 0; *times != NULL; times++) {
        for (; elapsed < parse_count(*times); elapsed++)
            idle_for_a_second();
        dprintf(STDOUT_FILENO, "%.3f\n", (resident_bytes() - baseline) / divisor);
    }
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc >= 2 && i < COUNT_OF(scenarios); i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            measure(&scenarios[i], argv + 2);
            return EXIT_SUCCESS;
        }
    }
    fputs("usage: memory NAME [SECONDS...]\n", stderr);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        fprintf(stderr, "  %-18s %s\n", scenarios[i].name, scenarios[i].figure);
    return EXIT_USAGE;
}
