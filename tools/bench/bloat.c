/* bloat NAME: plays an ordinary program that can make an allocator hold far too much, and prints
 * "name value" pairs. `peak`, `after` and `later` are the whole process's RSS in MiB: at its
 * highest, when the work ends, and after some seconds of light work. Some scenarios add `live` and
 * `data` (VmData) in MiB, or `pause`, the processor time of the longest call in ms. */
#include "support.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { LIGHT_SECONDS = 3, TICKS_PER_SECOND = 100 };

static pthread_barrier_t barrier;
static uint64_t random_state = 10;
static double longest_ms;

static void show(const char *name, double bytes)
{
    dprintf(STDOUT_FILENO, "%s %.1f\n", name, bytes / MIB);
}

static void *filled(size_t size)
{
    return memset(must(malloc(size)), 1, size);
}

static double processor_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* Allocates `size` bytes, or with a size of 0 frees the block. */
static void *timed_call(void *block, size_t size)
{
    const double start = processor_ms();
    void *result = size != 0 ? malloc(size) : NULL;

    free(block);
    const double taken = processor_ms() - start;

    longest_ms = taken > longest_ms ? taken : longest_ms;
    return result;
}

/* Ends every scenario: light work on the main thread alone, with a pair of calls every so often. */
static void calm_down(size_t seconds, size_t pairs_per_second)
{
    const struct timespec tick = {.tv_nsec = 1000000000 / TICKS_PER_SECOND};
    size_t pairs = 0;

    show("after", resident_bytes());
    for (size_t ticks = 1; ticks <= seconds * TICKS_PER_SECOND; ticks++) {
        for (; pairs < ticks * pairs_per_second / TICKS_PER_SECOND; pairs++)
            timed_call(timed_call(NULL, random_small_size(&random_state)), 0);
        nanosleep(&tick, NULL);
    }
    show("later", resident_bytes());
    show("peak", proc_bytes("/proc/self/status", "VmHWM:"));
}

static void light_work(void)
{
    calm_down(LIGHT_SECONDS, 2000);
}

/* Returns once each thread has called sleep_for_good. */
static void run_threads(void *(*run)(void *), size_t count)
{
    pthread_barrier_init(&barrier, NULL, (unsigned)count + 1);
    for (size_t i = 0; i < count; i++)
        thread_start(run, (void *)i);
    pthread_barrier_wait(&barrier);
}

_Noreturn static void sleep_for_good(void)
{
    pthread_barrier_wait(&barrier);
    for (;;)
        pause();
}

static void fill_and_empty(size_t bytes, size_t size)
{
    void *newest = NULL;

    for (size_t i = 0; i < bytes / size; i++)
        newest = memcpy(filled(size), &newest, sizeof newest);
    while (newest != NULL)
        newest = (void *)block_drop(newest);
}

static void fibers(void)
{
    enum { STACK = 256 * KIB, USED = 2 * KIB };

    for (int i = 0; i < 4000; i++) {
        filled((size_t)5 * KIB);
        memset((char *)must(malloc(STACK)) + STACK - USED, 1, USED);
    }
    light_work();
}

static void sparse(void)
{
    enum { TABLE = 512 * KIB };

    for (int i = 0; i < 2000; i++) {
        filled(6000);
        ((char *)must(calloc(1, TABLE)))[random_below(&random_state, TABLE)] = 1;
    }
    light_work();
}

/* Each thread ends with pages that were made ready ahead of it. */
static void *pack(void *index)
{
    (void)index;
    for (size_t held = 0; held < (size_t)32 * MIB; held += 2000)
        filled(2000);
    sleep_for_good();
}

static void packed(void)
{
    run_threads(pack, 16);
    light_work();
}

/* glibc's headers touch all but one page in 13, and the program no more. */
static void loose(void)
{
    for (int i = 0; i < 100000; i++)
        *(char *)must(malloc(4420)) = 1;
    light_work();
}

/* Each record is allocated just after a block that is a little longer has been freed. */
static void *keep_near_sizes(void *index)
{
    (void)index;
    for (int i = 0; i < 50000; i++) {
        free(filled(624));
        filled(577);
    }
    sleep_for_good();
}

static void near_sizes(void)
{
    run_threads(keep_near_sizes, 8);
    light_work();
}

static void *take_turns(void *index)
{
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

    (void)index;
    filled(2000);
    for (int round = 0; round < 4; round++) {
        pthread_mutex_lock(&turn);
        fill_and_empty((size_t)8 * MIB, 4000);
        pthread_mutex_unlock(&turn);
        usleep(1000);
    }
    sleep_for_good();
}

static void turns(void)
{
    run_threads(take_turns, 16);
    light_work();
}

static void *allocate_once(void *index)
{
    (void)index;
    filled(2000);
    sleep_for_good();
}

static void sleepers(void)
{
    for (int i = 0; i < 1000; i++)
        filled(4000);
    run_threads(allocate_once, 128);
    show("data", proc_bytes("/proc/self/status", "VmData:"));
    light_work();
}

/* Half of the bytes are in small blocks. */
static void hold_mixed(size_t bytes)
{
    for (size_t held = 0; held < bytes; held += 4000) {
        filled(2000);
        for (int i = 0; i < 20; i++)
            filled(100);
    }
}

static void fork_workers(size_t count, size_t own_bytes)
{
    pid_t *workers = table_new(count, sizeof *workers);
    double total = 0;

    hold_mixed((size_t)30 * MIB);
    for (size_t i = 0; i < count; i++) {
        if ((workers[i] = fork()) == 0) {
            hold_mixed(own_bytes);
            raise(SIGSTOP);
            exit(EXIT_SUCCESS);
        }
        if (workers[i] < 0 || waitpid(workers[i], NULL, WUNTRACED) < 0)
            die("cannot fork a worker");
    }
    for (size_t i = 0; i <= count; i++) {
        char path[64];

        snprintf(path, sizeof path, "/proc/%d/smaps_rollup", i < count ? workers[i] : getpid());
        total += proc_bytes(path, "\nPss:");
    }
    for (size_t i = 0; i < count; i++) {
        kill(workers[i], SIGCONT);
        waitpid(workers[i], NULL, 0);
    }
    show("peak", total);
}

static void prefork(void)
{
    fork_workers(64, (size_t)1500 * KIB);
}

/* Each worker has only just earned its first huge page. */
static void prefork_big(void)
{
    fork_workers(16, (size_t)31 * MIB);
}

static void cache(void)
{
    enum { ENTRIES = 10000 };
    void **entries = table_new(ENTRIES, sizeof *entries);
    size_t live = 0;

    for (size_t i = 0; i < ENTRIES; i++) {
        const size_t size = random_between(&random_state, (size_t)8 * KIB, (size_t)72 * KIB);

        entries[i] = memcpy(filled(size), &size, sizeof size);
        live += size;
    }
    for (size_t left = ENTRIES; left > ENTRIES / 4; left--) {
        const size_t i = random_below(&random_state, left);

        live -= block_drop(entries[i]);
        entries[i] = entries[left - 1];
    }
    show("live", (double)live);
    light_work();
}

static void *use_buffers(void *index)
{
    uint64_t random = (uintptr_t)index;

    for (int i = 0; i < 50; i++) {
        free(filled(random_between(&random, MIB, (size_t)12 * MIB)));
        filled((size_t)30 * KIB);
    }
    sleep_for_good();
}

static void used_buffers(void)
{
    run_threads(use_buffers, 4);
    light_work();
}

static void *leave_holes(void *index)
{
    enum { RECORDS = 1000 };
    uint64_t **scratch = table_new(RECORDS, sizeof *scratch);

    (void)index;
    for (size_t i = 0; i < RECORDS; i++) {
        scratch[i] = filled((size_t)60 * KIB);
        filled(1500);
    }
    blocks_drop(scratch, RECORDS);
    sleep_for_good();
}

static void holes(void)
{
    run_threads(leave_holes, 4);
    light_work();
}

static void quiet(void)
{
    for (int round = 0; round < 10; round++) {
        fill_and_empty((size_t)24 * MIB, 64);
        fill_and_empty((size_t)24 * MIB, 3000);
    }
    calm_down(8, 50);
}

enum { ENTRY = 4200, EXPIRING_ENTRIES = (size_t)2048 * MIB / ENTRY };
static void **expiring;

static void fill_expiring(void)
{
    expiring = table_new(EXPIRING_ENTRIES, sizeof *expiring);
    for (size_t i = 0; i < EXPIRING_ENTRIES; i++)
        expiring[i] = filled(ENTRY);
}

static void expire(void)
{
    for (size_t i = 0; i < EXPIRING_ENTRIES; i++) {
        if (i % 12 != 0)
            timed_call(expiring[i], 0);
    }
    light_work();
    dprintf(STDOUT_FILENO, "pause %.1f\n", longest_ms);
}

static void expiry(void)
{
    fill_expiring();
    expire();
}

static void *fill_expiring_and_sleep(void *index)
{
    (void)index;
    fill_expiring();
    sleep_for_good();
}

static void expiry_abroad(void)
{
    run_threads(fill_expiring_and_sleep, 1);
    expire();
}

static void *earn_a_reserve(void *index)
{
    (void)index;
    for (int round = 0; round < 10; round++)
        fill_and_empty((size_t)16 * MIB, 4000);
    sleep_for_good();
}

/* No call comes in which to give anything back. */
static void asleep(void)
{
    run_threads(earn_a_reserve, 4);
    calm_down(LIGHT_SECONDS, 0);
}

static const struct scenario {
    const char *name;
    void (*play)(void);
} scenarios[] = {
    {"fibers", fibers},   {"sparse", sparse},
    {"turns", turns},     {"sleepers", sleepers},
    {"prefork", prefork}, {"prefork-big", prefork_big},
    {"cache", cache},     {"used-buffers", used_buffers},
    {"holes", holes},     {"quiet", quiet},
    {"expiry", expiry},   {"expiry-abroad", expiry_abroad},
    {"asleep", asleep},   {"packed", packed},
    {"loose", loose},     {"near-sizes", near_sizes},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 2 && i < COUNT_OF(scenarios); i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].play();
            return EXIT_SUCCESS;
        }
    }
    fputs("usage: bloat NAME\n", stderr);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        fprintf(stderr, "  %s\n", scenarios[i].name);
    return EXIT_USAGE;
}
