/* The model under each set-up, and with each system call failing in turn. */
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"
#include "heap/lifecycle.h"
#include "policy/limits.h"

/* These lives have one thread, so ThreadSanitizer, which makes them slow, has little to find. */
#ifdef PA_THREAD_SANITIZER
enum { STRIDE = 11 };
#else
enum { STRIDE = 1 };
#endif

static const struct setup {
    const char *setting;
    size_t page_size;
} setups[] = {
    {"PYARENA_SAMPLE=512K", 0},   {"PYARENA_SAMPLE=2K", 0},     {"PYARENA_STATS=off", 0},
    {"PYARENA_DEBUG=on", 0},      {"PYARENA_HUGEPAGES=off", 0}, {"PYARENA_SAMPLE=8K", 16384},
    {"PYARENA_SAMPLE=8K", 65536},
};

START_TEST(the_model_agrees)
{
    const struct setup *setup = &setups[_i % PA_COUNT_OF(setups)];

    pa_page_size = PA_MAX(setup->page_size, (size_t)getpagesize());
    ck_assert(START(setup->setting));
    run_model((uint64_t)_i, 160000, false);
    flush_caches();
    ck_assert_uint_eq(take_account().bytes.free_blocks, 0);
}
END_TEST

static void run_model_briefly(void)
{
    run_model(2, 800, true);
}

/* Start-up, growth, huge pages, release, a child and the exit. */
static void live_a_whole_life(void)
{
    const size_t count = (PA_SPARE_BYTES + 4 * PA_MIB) / PA_SMALL_MAX;
    const bool started = START("PYARENA_SAMPLE=64K");

    free_many(allocate_many(count, PA_SMALL_MAX), count);
    run_model(1, 4000, true);
    pa_trim(0);
    if (started) {
        check_invariants();
        in_child(run_model_briefly);
        /* The child's calls are numbered on from ours, and must have their turn to fail. */
        for (int i = 0; i < 40; i++)
            pa_os_limit(0);
    }
    pa_at_exit();
}

/* Returns false once `first` is past the last call. */
static bool survives_failure(long first, long last)
{
    enum { NOT_REACHED = 7 };
    const pid_t child = fork();
    int status = -1;

    if (child == 0) {
        fail_system_calls(first, last);
        live_a_whole_life();
        _exit(system_call_count() > first ? 0 : NOT_REACHED);
    }
    waitpid(child, &status, 0);
    ck_assert_msg(status == 0 || WEXITSTATUS(status) == NOT_REACHED,
                  "with calls %ld to %ld failing: status %#x", first, last, status);
    return status == 0;
}

START_TEST(any_one_system_call_may_fail)
{
    long call = 0;

    while (survives_failure(call, call))
        call += STRIDE;
    ck_assert_int_gt(call, 80);
}
END_TEST

START_TEST(all_system_calls_may_fail_from_any_point_on)
{
    long call = 0;

    while (call < 400 && survives_failure(call, LONG_MAX))
        call += 3 * STRIDE;
    ck_assert_int_gt(call, 80);
}
END_TEST

TCase *random_tests(void)
{
    TCase *tests = tcase_create("random");

    tcase_add_loop_test(tests, the_model_agrees, 0, 2 * PA_COUNT_OF(setups));
    tcase_add_test(tests, any_one_system_call_may_fail);
    tcase_add_test(tests, all_system_calls_may_fail_from_any_point_on);
    return tests;
}
