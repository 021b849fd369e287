/* Programs whose sites are known. estimates.sh and rankings.sh hold the answers. */
#include "../../hosts/support/host.h"
#include "site.h"

#include <malloc.h>
#include <stdio.h>
#include <unistd.h>

SITE(tiny_blocks)
SITE(page_blocks)
SITE(near_the_interval)
SITE(huge_blocks)
SITE(mixed_sizes)
SITE(first_of_pair)
SITE(second_of_pair)
SITE(freed_again)
SITE(outgrown)
SITE(dense_table)
SITE(short_lived)
SITE(survivor)
SITE(steady_cache)
SITE(late_cache)
SITE(churning_cache)
SITE(slow_leak)
SITE(burst)
SITE(in_parent)
SITE(in_child)

/* Counts of blocks are read from here, so that no loop is unrolled into several sites. */
static volatile size_t one = 1;

static void repeat(void *(*site)(size_t), size_t size, size_t count)
{
    for (size_t i = 0; i < count * one; i++)
        site(size);
}

CASE(known_totals, SCRIPTED)
{
    static const size_t sizes[] = {16, 48, 512, 4096, 100000};

    repeat(tiny_blocks, 16, 16 * MIB / 16);
    repeat(page_blocks, 4096, 32 * MIB / 4096);
    repeat(near_the_interval, 32 * KIB, 2000);
    repeat(huge_blocks, 8 * MIB, 5);
    for (size_t i = 0; i < 400 * COUNT(sizes); i++)
        mixed_sizes(sizes[i % COUNT(sizes)]);
    /* A pair is 512 bytes, so any fixed power-of-two gap would always hit the same one. */
    for (size_t i = 0; i < 100000; i++) {
        first_of_pair(32);
        second_of_pair(480);
    }
    for (size_t i = 0; i < 200000; i++)
        free(freed_again(i % 2 == 0 ? 256 : 1024));
    _exit(0);
}

static void *allocate_8_mib(void *unused)
{
    repeat(tiny_blocks, 64, 8 * MIB / 64);
    return unused;
}

static void *allocate_4_kib(void *unused)
{
    repeat(mixed_sizes, 64, 4 * KIB / 64);
    return unused;
}

/* A thread that allocates less than one interval must still get its fair chance. */
CASE(threads_big_and_small, SCRIPTED)
{
    run_threads(4, allocate_8_mib);
    for (int i = 0; i < 2000; i++)
        join_thread(start_thread(allocate_4_kib, NULL));
    _exit(0);
}

__attribute__((noinline)) static void *resize(void *block, size_t size)
{
    block = realloc(block, size);
    KEEP_FRAME();
    return block;
}

/* Every way in counts, and a block that realloc has moved counts once. */
CASE(every_entry_point, SCRIPTED)
{
    void *block;

    for (size_t i = 0; i < 2000 * one; i++) {
        EXPECT(resize(resize(resize(freed_again(64), 400), 3000), 8192) != NULL);
        EXPECT(calloc(1, 256) != NULL && calloc(1, 2048) != NULL);
        EXPECT(aligned_alloc(64, 256) != NULL && memalign(4096, 4096) != NULL);
        EXPECT(posix_memalign(&block, 32, 1024) == 0);
    }
    _exit(0);
}

/* They move to mappings of their own, so no later sample takes the place of their old ones. */
CASE(large_blocks_move, SCRIPTED)
{
    void *blocks[4];

    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = outgrown(100 * KIB);
    for (size_t i = 0; i < COUNT(blocks); i++)
        EXPECT(resize(blocks[i], 40 * MIB) != NULL);
    _exit(0);
}

CASE(more_samples_than_room, SCRIPTED)
{
    void **early = allocate_array(64, 200000);

    repeat(tiny_blocks, 32, 600000);
    repeat(page_blocks, 4096, 2000);
    repeat(dense_table, 64, 300000);
    for (size_t i = 0; i < 200000; i++)
        free(early[i]);
    _exit(0);
}

static void allocate_in_child(void)
{
    repeat(in_child, 64, 8 * MIB / 64);
    _exit(0);
}

CASE(parent_and_children, SCRIPTED)
{
    repeat(in_parent, 64, 16 * MIB / 64);
    printf("%d", getpid());
    for (int i = 0; i < 4; i++) {
        const pid_t child = start_child(allocate_in_child);

        expect_success(child);
        printf(" %d", child);
    }
    puts("");
    fflush(stdout);
    _exit(0);
}

static void plant_pins(void)
{
    enum { ROUND = 50, ROUNDS = 32 * MIB / 64 / ROUND };
    void **passing = calloc((size_t)ROUNDS * ROUND, sizeof *passing);

    repeat(dense_table, 64, 16 * MIB / 64);
    for (size_t i = 0; i < (size_t)ROUNDS * ROUND; i++) {
        passing[i] = short_lived(64);
        if (i % ROUND == 0)
            survivor(64);
    }
    for (size_t i = 0; i < (size_t)ROUNDS * ROUND; i++)
        free(passing[i]);
    free(passing);
}

CASE(pins, SCRIPTED)
{
    plant_pins();
    _exit(0);
}

CASE(pins_then_sleep, SCRIPTED)
{
    plant_pins();
    dprintf(STDOUT_FILENO, "%d\n", getpid());
    sleep_forever();
}

/* Gains about 2 MiB a second for two seconds, beside three caches of 16 MiB. */
CASE(leak_beside_caches, SCRIPTED)
{
    enum { SLOTS = 16 * MIB / 256, TICKS = 200 };
    static void *slots[SLOTS];
    uint64_t seed = 1;

    repeat(steady_cache, 64, 16 * MIB / 64);
    for (size_t i = 0; i < SLOTS; i++)
        slots[i] = churning_cache(256);
    for (int tick = 0; tick < TICKS; tick++) {
        repeat(slow_leak, 64, 20 * KIB / 64);
        if (tick == TICKS * 3 / 4)
            repeat(late_cache, 512, 16 * MIB / 512);
        for (int i = 0; i < 4000; i++) {
            void **slot = &slots[next_random(&seed) % SLOTS];

            free(*slot);
            *slot = churning_cache(256);
        }
        sleep_ms(10);
    }
    dprintf(STDOUT_FILENO, "%d\n", getpid());
    sleep_forever();
}

CASE(peak_then_churn, SCRIPTED)
{
    static void *blocks[32 * MIB / 1024];

    repeat(steady_cache, 64, 8 * MIB / 64);
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = burst(1024);
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i]);
    repeat(late_cache, 128, 12 * MIB / 128);
    for (size_t i = 0; i < 2000000; i++)
        free(short_lived(16));
    _exit(0);
}
