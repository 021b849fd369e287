/* The kernel's limits: address space, locked memory, mappings and huge pages. */
#include "../support/census.h"
#include "../support/host.h"

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { COLLAPSE = 25 }; /* MADV_COLLAPSE, from Linux 6.1. */

static int64_t status_bytes(const char *field)
{
    return proc_bytes("/proc/self/status", field);
}

/* This is what a core file, mlockall and a 39-bit address space have to hold. */
CASE(nothing_is_reserved_ahead, NATIVE)
{
    EXPECT_AT_MOST(status_bytes("VmSize:"), 16 * MIB);
    chain_allocate(256, 64 * MIB);
    EXPECT_AT_MOST(status_bytes("VmSize:"), 104 * MIB);
}

/* Returns the bytes that it got. */
static size_t exhaust_and_free(size_t size)
{
    void *chain = NULL;
    size_t bytes = 0;

    errno = 0;
    for (void **block; (block = malloc(size)) != NULL; chain = block, bytes += size)
        *block = chain;
    EXPECT_EQUAL(errno, ENOMEM);
    errno = 0;
    for (void **block; (block = calloc(1, size)) != NULL; chain = block)
        *block = chain;
    EXPECT_EQUAL(errno, ENOMEM);
    chain_free(chain);
    return bytes;
}

static void run_out_under(int resource, const size_t sizes[3])
{
    EXPECT_EQUAL(setrlimit(resource, &(struct rlimit){96 * MIB, 96 * MIB}), 0);
    for (int i = 0; i < 3; i++) {
        EXPECT_AT_MOST(60 * MIB, exhaust_and_free(sizes[i]));
        churn(1, 2000);
    }
}

CASE(running_out_of_address_space_recovers, NATIVE)
{
    run_out_under(RLIMIT_AS, (const size_t[]){256, 256, 496});
}

CASE(running_out_of_data_recovers, NATIVE)
{
    run_out_under(RLIMIT_DATA, (const size_t[]){256, 256, 496});
}

CASE(address_space_passes_from_large_to_small, NATIVE)
{
    run_out_under(RLIMIT_AS, (const size_t[]){4000, 256, 256});
}

CASE(address_space_passes_from_small_to_large, NATIVE)
{
    run_out_under(RLIMIT_AS, (const size_t[]){256, 4000, 256});
}

static pthread_barrier_t memory_is_gone;

static void *allocate_once_memory_is_gone(void *unused)
{
    pthread_barrier_wait(&memory_is_gone);
    for (size_t size = 16; size <= SMALL_MAX; size += 16)
        free(malloc(size));
    return NULL;
}

CASE(a_threads_first_malloc_finds_no_memory, NATIVE)
{
    pthread_t threads[40];

    pthread_barrier_init(&memory_is_gone, NULL, COUNT(threads) + 1);
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(allocate_once_memory_is_gone, NULL);
    EXPECT_EQUAL(setrlimit(RLIMIT_AS, &(struct rlimit){0, RLIM_INFINITY}), 0);
    while (malloc(400) != NULL)
        continue;
    pthread_barrier_wait(&memory_is_gone);
    for (size_t i = 0; i < COUNT(threads); i++)
        join_thread(threads[i]);
    EXPECT_EQUAL(setrlimit(RLIMIT_AS, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY}), 0);
    grow_and_shrink();
}

CASE(a_mapping_in_the_arenas_way_is_respected, PYARENA_ONLY | NATIVE)
{
    char *wanted = (char *)census_of(getpid()).header.arena_base + 16 * MIB;
    char *own = mmap(wanted, MIB, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);

    EXPECT(own == wanted);
    memset(own, 7, MIB);
    void *chain = chain_allocate(128, 32 * MIB);

    EXPECT(census_of(getpid()).fallbacks > 0);
    chain_free(chain);
    grow_and_shrink();
    EXPECT(is_filled(own, MIB, 7));
}

CASE(locked_memory_stays_small_and_calloc_clears_it, NATIVE)
{
    setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
    void *probe = mmap(NULL, 64 * MIB, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);

    if (probe == MAP_FAILED || munmap(probe, 64 * MIB) || mlockall(MCL_CURRENT | MCL_FUTURE))
        skip("locking 64 MiB is not permitted here");
    EXPECT_AT_MOST(resident_bytes(), 8 * MIB);
    void *chain = chain_allocate(256, 24 * MIB);

    errno = EDOM;
    chain_free(chain);
    EXPECT_EQUAL(errno, EDOM);
    malloc_trim(0);
    for (size_t bytes = 0; bytes < 24 * MIB; bytes += 256)
        EXPECT(is_filled(calloc(1, 256), 256, 0));
    EXPECT_AT_MOST(resident_bytes(), 48 * MIB);
}

static int64_t count_mappings(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    int64_t lines = 0;

    for (int character; (character = getc(maps)) != EOF;)
        lines += character == '\n';
    fclose(maps);
    return lines;
}

/* Frees every other stretch of the heap, for stretches from a pool to several huge pages. */
CASE(mappings_stay_few_after_any_pattern_of_frees, NATIVE)
{
    const size_t count = 256 * MIB / SMALL_MAX;
    const int64_t before = count_mappings();
    void **blocks = allocate_array(SMALL_MAX, count);

    for (size_t stretch = 16 * KIB / SMALL_MAX; stretch <= 4 * MIB / SMALL_MAX; stretch *= 16) {
        for (size_t i = 0; i < count; i++)
            if (i / stretch % 2)
                free(blocks[i]);
        EXPECT_AT_MOST(count_mappings(), before + 40);
        for (size_t i = 0; i < count; i++)
            if (i / stretch % 2)
                blocks[i] = malloc(SMALL_MAX);
        EXPECT_AT_MOST(count_mappings(), before + 40);
    }
}

/* MADV_COLLAPSE does at once what khugepaged would do in time on a system set to `always`. */
static void play_khugepaged(void *const *blocks, size_t count)
{
    char *probe = mmap(NULL, 4 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    uintptr_t done = 0;

    if (madvise(memset(probe, 1, 4 * MIB), 4 * MIB, COLLAPSE) != 0 && errno == EINVAL)
        skip("MADV_COLLAPSE is not supported here");
    munmap(probe, 4 * MIB);
    for (size_t i = 0; i < count; i++) {
        const uintptr_t huge_page = (uintptr_t)blocks[i] & ~(2 * MIB - 1);

        if (blocks[i] != NULL && huge_page != done)
            madvise((void *)(done = huge_page), 2 * MIB, COLLAPSE);
    }
}

CASE(khugepaged_cannot_refill_released_pools, PYARENA_ONLY | NATIVE)
{
    const size_t count = 128 * MIB / 256;
    void **blocks = allocate_array(256, count);

    thin_out(blocks, count, 1000);
    const int64_t released = resident_bytes();

    EXPECT_AT_MOST(released, 40 * MIB);
    EXPECT_EQUAL(proc_bytes("/proc/self/smaps_rollup", "LazyFree:"), 0);
    play_khugepaged(blocks, count);
    EXPECT_AT_MOST(resident_bytes(), released + 8 * MIB);
}

/* Whether the mapping that holds `block` has advice on huge pages, for or against. */
static bool has_advice(const void *block)
{
    FILE *smaps = fopen("/proc/self/smaps", "r");
    char line[PATH_MAX];
    bool is_within = false, advised = false;

    while (fgets(line, sizeof line, smaps) != NULL) {
        char *dash;
        const uintptr_t start = strtoull(line, &dash, 16);

        if (*dash == '-')
            is_within =
                start <= (uintptr_t)block && (uintptr_t)block < strtoull(dash + 1, NULL, 16);
        if (is_within && strncmp(line, "VmFlags:", 8) == 0)
            advised = strstr(line, " hg") != NULL || strstr(line, " nh") != NULL;
    }
    fclose(smaps);
    return advised;
}

static void *look_for_advice(void *unused)
{
    const size_t count = 48 * MIB / (16 * KIB);
    void **blocks = allocate_array(16 * KIB, count);

    for (size_t i = 0; i < count; i += count / 8)
        EXPECT(!has_advice(blocks[i]));
    thin_out(blocks, count, 64);
    malloc_trim(0);
    EXPECT(!has_advice(filled_block(16 * KIB, 1)) && !has_advice(filled_block(40 * MIB, 1)));
    return NULL;
}

/* Advice cannot be taken back, and would outlast the blocks that it was meant for. */
CASE(memory_that_is_glibcs_gets_no_advice, NATIVE)
{
    look_for_advice(NULL);
    run_threads(1, look_for_advice);
}

CASE(print_whether_huge_pages_are_used, SCRIPTED)
{
    const int64_t before = proc_bytes("/proc/self/smaps_rollup", "AnonHugePages:");

    chain_allocate(64, 48 * MIB);
    puts(proc_bytes("/proc/self/smaps_rollup", "AnonHugePages:") > before ? "on" : "off");
}

static pthread_barrier_t all_idle;

static void *hold_one_of_each(void *unused)
{
    for (size_t size = 16; size <= SMALL_MAX; size += 16)
        filled_block(size, 1);
    pthread_barrier_wait(&all_idle);
    sleep_forever();
}

CASE(idle_threads_stay_small, NATIVE)
{
    enum { THREADS = 200 };

    chain_allocate(64, 32 * MIB); /* A heap that has earned huge pages. */
    const int64_t before = resident_bytes();

    pthread_barrier_init(&all_idle, NULL, THREADS + 1);
    for (int i = 0; i < THREADS; i++)
        start_thread(hold_one_of_each, NULL);
    pthread_barrier_wait(&all_idle);
    EXPECT_AT_MOST((resident_bytes() - before) / THREADS, 160 * KIB);
}
