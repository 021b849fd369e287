#include "harness.h"

#include <errno.h>
#include <ftw.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "heap/lifecycle.h"
#include "os/syscall.h"
#include "thread/registry.h"

static char directory[PATH_MAX];
static uint64_t clock_now = 1000 * PA_SECOND;
static bool is_old_kernel;
static long calls;
static long first_failing = -1;
static long last_failing = -1;

void require_failed(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: %s is false\n", file, line, condition);
    _exit(99);
}

long __real_pa_syscall(long number, long a, long b, long c, long d, long e, long f);
long __wrap_pa_syscall(long number, long a, long b, long c, long d, long e, long f);

long __wrap_pa_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    const long call = __atomic_fetch_add(&calls, 1, __ATOMIC_RELAXED);

    if (call >= first_failing && call <= last_failing)
        return -ENOMEM;
    /* Linux before 4.17 takes the address as a hint. */
    if (is_old_kernel && number == SYS_mmap)
        d &= ~MAP_FIXED_NOREPLACE;
    return __real_pa_syscall(number, a, b, c, d, e, f);
}

void fail_system_calls(long first, long last)
{
    first_failing = first;
    last_failing = last;
}

void play_old_kernel(void)
{
    is_old_kernel = true;
}

long system_call_count(void)
{
    return PA_PEEK(calls);
}

static int read_clock(clockid_t clock, struct timespec *now)
{
    const uint64_t time = PA_PEEK(clock_now);

    *now = (struct timespec){(time_t)(time / PA_SECOND), (long)(time % PA_SECOND)};
    return 0;
}

void advance_clock(uint64_t nanoseconds)
{
    __atomic_fetch_add(&clock_now, nanoseconds, __ATOMIC_RELAXED);
}

bool is_emulated(void)
{
    return getenv("QEMU_LD_PREFIX") != NULL;
}

const char *segment_directory(void)
{
    return directory;
}

bool start_core(const char *const *settings)
{
    static char where[PATH_MAX + 16];
    char *arguments[] = {"/some/where/suite", "an argument", NULL};
    char *environment[16] = {0};
    size_t count = 0;

    for (; settings[count] != NULL; count++)
        environment[count] = (char *)settings[count];
    snprintf(where, sizeof where, "PYARENA_DIR=%s", directory);
    environment[count] = where;
    if (pa_page_size == 0)
        pa_page_size = (size_t)getpagesize();
    pa_clock_source = read_clock;
    return pa_start(arguments, environment, 1);
}

struct pa_account take_account(void)
{
    struct pa_account account;

    pa_account_take(&account);
    return account;
}

void flush_caches(void)
{
    if (pa_thread_heap != &pa_no_heap)
        pa_cache_flush(&pa_thread_heap->cache, 0);
    pa_registry_flush_unowned();
}

PA_NOINLINE void *allocate(size_t size)
{
    return pa_allocate(size, __builtin_return_address(0));
}

PA_NOINLINE void *reallocate(void *block, size_t size)
{
    return pa_reallocate(block, size, __builtin_return_address(0));
}

void **allocate_many(size_t count, size_t size)
{
    void **blocks = malloc(count * sizeof *blocks);

    for (size_t i = 0; i < count; i++) {
        blocks[i] = allocate(size);
        REQUIRE(blocks[i] != NULL);
    }
    return blocks;
}

void free_many(void **blocks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        pa_free(blocks[i]);
    free(blocks);
}

void *in_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    void *result = NULL;

    REQUIRE(pthread_create(&thread, NULL, body, argument) == 0);
    pthread_join(thread, &result);
    return result;
}

struct sleeper {
    void *(*body)(void *);
    void *value;
    pthread_barrier_t done;
};

static void *work_and_sleep(void *argument)
{
    struct sleeper *sleeper = argument;

    sleeper->value = sleeper->body(sleeper->value);
    pthread_barrier_wait(&sleeper->done);
    while (pause() != 0)
        continue;
    return NULL;
}

void *in_sleeping_thread(void *(*body)(void *), void *argument)
{
    struct sleeper *sleeper = malloc(sizeof *sleeper);
    pthread_t thread;

    *sleeper = (struct sleeper){.body = body, .value = argument};
    pthread_barrier_init(&sleeper->done, NULL, 2);
    REQUIRE(pthread_create(&thread, NULL, work_and_sleep, sleeper) == 0);
    pthread_detach(thread);
    pthread_barrier_wait(&sleeper->done);
    return sleeper->value;
}

void work_lightly(uint64_t duration)
{
    for (uint64_t time = 0; time < duration; time += 10 * PA_MILLISECOND) {
        advance_clock(10 * PA_MILLISECOND);
        for (int i = 0; i < 20; i++)
            pa_free(allocate(16));
    }
}

size_t resident_within(const void *start, size_t size)
{
    const size_t page = (size_t)getpagesize();
    const uintptr_t first = pa_round_up((uintptr_t)start, page);
    const size_t pages = pa_subtract_or_zero((uintptr_t)start + size, first) / page;
    size_t resident = 0;

    for (size_t i = 0; i < pages; i++) {
        unsigned char flags = 0;

        /* It fails for a page that is no longer mapped. */
        mincore((void *)(first + i * page), page, &flags);
        resident += (flags & 1) * page;
    }
    return resident;
}

void in_child(void (*body)(void))
{
    const pid_t child = fork();
    int status = -1;

    if (child == 0) {
        pa_after_fork_in_child();
        body();
        pa_at_exit();
        _exit(0);
    }
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    return remove(path);
}

/* Tests keep blocks to their end, in memory that the leak checker does not search. */
const char *__asan_default_options(void);
const char *__asan_default_options(void)
{
    return "detect_leaks=0:allocator_may_return_null=1";
}

const char *__tsan_default_options(void);
const char *__tsan_default_options(void)
{
    return "halt_on_error=1:allocator_may_return_null=1:die_after_fork=0";
}

int main(void)
{
    TCase *(*const cases[])(void) = {pool_tests,     arena_tests,     page_tests,   cache_tests,
                                     transfer_tests, large_tests,     policy_tests, misuse_tests,
                                     settings_tests, telemetry_tests, fork_tests,   random_tests,
                                     thread_tests,   growth_tests};
    Suite *suite = suite_create("core");
    const char *temporary = getenv("TMPDIR");

    snprintf(directory, sizeof directory, "%s/pyarena-core-XXXXXX", temporary ? temporary : "/tmp");
    REQUIRE(mkdtemp(directory) != NULL);
    for (size_t i = 0; i < PA_COUNT_OF(cases); i++) {
        TCase *tests = cases[i]();

        tcase_set_timeout(tests, 120);
        suite_add_tcase(suite, tests);
    }

    SRunner *runner = srunner_create(suite);

    srunner_set_fork_status(runner, CK_FORK);
    srunner_run_all(runner, CK_ENV);

    const int failed = srunner_ntests_failed(runner);

    srunner_free(runner);
    nftw(directory, remove_one, 4, FTW_DEPTH | FTW_PHYS);
    return failed != 0;
}
