/* Threads that end, are cancelled, have little stack, or outlive the library's welcome. */
#include "../support/census.h"
#include "../support/host.h"

#include <dlfcn.h>
#include <limits.h>
#include <malloc.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

static pthread_key_t key;

static void *work_hard(void *unused)
{
    grow_and_shrink();
    return NULL;
}

CASE(the_smallest_thread_stack_is_enough, LIKE_GLIBC)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    EXPECT_EQUAL(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN), 0);
    EXPECT_EQUAL(pthread_create(&thread, &attributes, work_hard, NULL), 0);
    join_thread(thread);
}

static void fill_and_empty(void)
{
    for (int round = 0; round < 3; round++) {
        chain_free(chain_allocate(96, 8 * MIB));
        chain_free(chain_allocate(2000, 8 * MIB));
        sleep_ms(60); /* So that a snapshot falls due. */
    }
}

CASE(a_fibers_small_stack_is_enough, LIKE_GLIBC)
{
    static ucontext_t caller, fiber;
    const size_t guard = 64 * KIB, size = 8 * KIB;
    char *stack = mmap(NULL, 2 * guard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    EXPECT_EQUAL(mprotect(stack + guard, guard, PROT_READ | PROT_WRITE), 0);
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){.ss_sp = stack + guard, .ss_size = size};
    fiber.uc_link = &caller;
    makecontext(&fiber, fill_and_empty, 0);
    EXPECT_EQUAL(swapcontext(&caller, &fiber), 0);
}

static char *(*plugin_thread_buffer)(void);

static void *use_plugin_storage(void *index)
{
    char *buffer = memset(plugin_thread_buffer(), (int)(uintptr_t)index, 200);

    churn((uintptr_t)index, 200);
    EXPECT(is_filled(buffer, 200, (int)(uintptr_t)index));
    return NULL;
}

/* The dynamic loader mallocs a plug-in's thread storage on first use, and frees it much later. */
CASE(first_malloc_comes_from_dynamic_tls, LIKE_GLIBC)
{
    for (int round = 0; round < 20; round++) {
        void *plugin = open_plugin("plain.so", RTLD_LOCAL);

        plugin_thread_buffer = find_symbol(plugin, "plugin_thread_buffer");
        run_threads(8, use_plugin_storage);
        dlclose(plugin);
    }
}

/* The value counts down the rounds of destructors; only the last one allocates. */
static void allocate_in_last_round(void *rounds_left)
{
    if ((uintptr_t)rounds_left > 1)
        pthread_setspecific(key, (char *)rounds_left - 1);
    else
        churn(1, 100);
}

static void *only_arm_destructor(void *unused)
{
    pthread_setspecific(key, (void *)PTHREAD_DESTRUCTOR_ITERATIONS);
    return NULL;
}

static void *allocate_and_arm_destructor(void *index)
{
    churn((uintptr_t)index, 100);
    return only_arm_destructor(NULL);
}

/* glibc frees the text of an unknown error after the last destructor. */
static void *leave_a_block_to_libc(void *unused)
{
    return strerror(-12345);
}

static void expect_flat_under_turnover(void *(*run)(void *))
{
    int64_t settled = 0;

    EXPECT_EQUAL(pthread_key_create(&key, allocate_in_last_round), 0);
    for (int batch = 0; batch < 3000; batch++) {
        run_threads(4, run);
        if (batch == 100)
            settled = resident_bytes();
    }
    /* It may be only later that all four run at once, and so need a heap each. */
    EXPECT_AT_MOST(resident_bytes(), settled + 3 * MIB);
    if (on_pyarena())
        EXPECT_AT_MOST(census_of(getpid()).header.tables[PA_TABLE_HEAPS].count, 10);
}

CASE(turnover_with_mallocs_in_late_destructors, NATIVE)
{
    expect_flat_under_turnover(allocate_and_arm_destructor);
}

CASE(turnover_with_first_malloc_in_the_last_destructor, NATIVE)
{
    expect_flat_under_turnover(only_arm_destructor);
}

CASE(turnover_with_frees_after_the_last_destructor, NATIVE)
{
    expect_flat_under_turnover(leave_a_block_to_libc);
}

static void exit_among_threads(void)
{
    start_churners();
    sleep_ms(3);
}

CASE(exit_while_threads_allocate, LIKE_GLIBC)
{
    for (int i = 0; i < 40; i++)
        expect_success(start_child(exit_among_threads));
}

static void *outlive(void *main_thread)
{
    chain_free(join_thread((pthread_t)main_thread));
    grow_and_shrink();
    return NULL;
}

CASE(the_main_thread_ends_first, NATIVE)
{
    start_thread(outlive, (void *)pthread_self());
    pthread_exit(chain_allocate(64, MIB));
}

static void work_at_exit(int status, void *chain)
{
    chain_free(chain);
    run_threads(2, work_hard);
}

/* Registered this early, the handler runs after every destructor. */
CASE(malloc_after_the_librarys_destructor, EARLY)
{
    on_exit(work_at_exit, chain_allocate(64, MIB));
}

static sem_t used, closed;

static void *use_loaded_library(void *library)
{
    void *(*its_malloc)(size_t) = find_symbol(library, "malloc");
    void (*its_free)(void *) = find_symbol(library, "free");

    EXPECT(is_in_module(its_malloc, "libpyarena"));
    its_free(memset(its_malloc(40), 1, 40));
    sem_post(&used);
    sem_wait(&closed);
    return NULL;
}

/* Run without the preload. The library's thread, fork and exit hooks all come after dlclose. */
CASE(the_library_is_loaded_and_closed, SCRIPTED)
{
    void *library = open_plugin(getenv("HOSTS_LIBRARY"), RTLD_LOCAL);

    sem_init(&used, 0, 0);
    sem_init(&closed, 0, 0);
    const pthread_t thread = start_thread(use_loaded_library, library);

    sem_wait(&used);
    EXPECT_EQUAL(dlclose(library), 0);
    sem_post(&closed);
    join_thread(thread);
    expect_success(start_child(grow_and_shrink));
}

static bool reached_the_end;

static void *work_while_cancelled(void *unused)
{
    pthread_cancel(pthread_self());
    for (int round = 0; round < 4; round++)
        grow_and_shrink();
    reached_the_end = true;
    pthread_testcancel();
    return NULL;
}

CASE(malloc_is_no_cancellation_point, LIKE_GLIBC)
{
    EXPECT(join_thread(start_thread(work_while_cancelled, NULL)) == PTHREAD_CANCELED);
    EXPECT(reached_the_end);
}

static void fail_if_cancelled(void *unused)
{
    _exit(1);
}

static void *fork_while_cancelled(void *child)
{
    pthread_cleanup_push(fail_if_cancelled, NULL);
    pthread_cancel(pthread_self());
    *(pid_t *)child = fork();
    if (*(pid_t *)child == 0)
        exit(0);
    pthread_cleanup_pop(0);
    return NULL;
}

CASE(fork_and_exit_are_no_cancellation_points, LIKE_GLIBC)
{
    pid_t child = 0;

    join_thread(start_thread(fork_while_cancelled, &child));
    expect_success(child);
}
