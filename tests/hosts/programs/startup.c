/* The first allocation can come from anywhere, before the library's constructor has run. */
#include "../support/census.h"
#include "../support/host.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { RACERS = 8, EARLY_SIZE = 432, EARLY_BLOCKS = 10000 };

static pthread_barrier_t start_line;
static void *early_chain;

static void allocate_a_little(void)
{
    churn(1, 10);
}

static void fork_and_allocate(void)
{
    expect_success(start_child(allocate_a_little));
}

/* glibc has static room for 32 exit handlers and 48 fork handlers, and then allocates with the
 * list's lock held. */
CASE(first_malloc_inside_atexit, EARLY)
{
    for (int i = 0; i < 200; i++)
        EXPECT_EQUAL(atexit(allocate_a_little), 0);
}

CASE(first_malloc_inside_pthread_atfork, EARLY)
{
    for (int i = 0; i < 200; i++)
        EXPECT_EQUAL(pthread_atfork(allocate_a_little, allocate_a_little, allocate_a_little), 0);
    continue_in_main(fork_and_allocate);
}

CASE(first_malloc_inside_dlopen, EARLY)
{
    dlclose(open_plugin("plain.so", RTLD_LOCAL));
}

CASE(fork_before_constructors, EARLY)
{
    allocate_a_little();
    const pid_t child = fork();

    if (child != 0)
        expect_success(child);
    continue_in_main(grow_and_shrink);
}

static void *race_to_allocate(void *index)
{
    pthread_barrier_wait(&start_line);
    free(filled_block(5000, 1));
    churn((uintptr_t)index, 300);
    return NULL;
}

static void race(void)
{
    pthread_barrier_init(&start_line, NULL, RACERS);
    run_threads(RACERS, race_to_allocate);
    pthread_barrier_destroy(&start_line);
}

/* Each child starts from a heap that nothing has set up. */
static void race_in_fresh_children(void)
{
    for (int i = 0; i < 40; i++)
        expect_success(start_child(race));
}

CASE(first_mallocs_race_before_constructors, EARLY)
{
    race_in_fresh_children();
}

CASE(first_large_mallocs_race, UNTOUCHED)
{
    race_in_fresh_children();
}

CASE(threads_allocate_while_constructors_run, EARLY)
{
    start_churners();
    sleep_ms(5);
    continue_in_main(stop_churners);
}

/* The race above is narrow, so look for its cure too: glibc has a heap before any second thread. */
CASE(glibc_is_set_up_by_the_first_thread, PYARENA_ONLY | UNTOUCHED)
{
    struct mallinfo (*glibc_alone)(void) = find_symbol(RTLD_DEFAULT, "__libc_mallinfo");

    free(malloc(8));
    EXPECT(glibc_alone().arena > 0);
}

static void expect_early_blocks_counted(void)
{
    const bool from_arenas = malloc_usable_size(early_chain) == EARLY_SIZE;

    EXPECT_EQUAL(live_blocks(getpid(), EARLY_SIZE), from_arenas ? EARLY_BLOCKS : 0);
    chain_free(early_chain);
    EXPECT_EQUAL(live_blocks(getpid(), EARLY_SIZE), 0);
    chain_allocate(EARLY_SIZE, (size_t)EARLY_SIZE * EARLY_BLOCKS);
    EXPECT_EQUAL(live_blocks(getpid(), EARLY_SIZE), EARLY_BLOCKS);
}

/* Those from before the library's constructor are glibc's. */
CASE(early_blocks_leave_the_counts_exact, PYARENA_ONLY | EARLY)
{
    early_chain = chain_allocate(EARLY_SIZE, (size_t)EARLY_SIZE * EARLY_BLOCKS);
    continue_in_main(expect_early_blocks_counted);
}

static void expect_pending_dlerror(void)
{
    const volatile size_t bad_alignment = 24;
    void *block = malloc(5000);

    EXPECT(malloc_usable_size(block) >= 5000 && mallinfo2().uordblks > 0);
    free(block);
    free(aligned_alloc(bad_alignment, 48));
    mallopt(M_ARENA_MAX, 8);
    prctl(PR_GET_DUMPABLE);
    grow_and_shrink();
    const char *message = dlerror();

    EXPECT(message != NULL && strstr(message, "absent.so") != NULL);
}

CASE(a_pending_dlerror_survives_every_call, UNTOUCHED)
{
    EXPECT(dlopen("absent.so", RTLD_NOW) == NULL);
    expect_pending_dlerror();
}

CASE(start_up_leaves_no_dlerror, UNTOUCHED)
{
    EXPECT(dlerror() == NULL);
}

/* Setting key 32 or a later one makes glibc calloc 512 bytes: a small block. */
CASE(forty_keys_come_before_the_librarys, EARLY)
{
    pthread_key_t key;

    for (int i = 0; i < 40; i++)
        EXPECT_EQUAL(pthread_key_create(&key, NULL), 0);
    continue_in_main(race);
}

static void race_again_and_again(void)
{
    for (int i = 0; i < 50; i++)
        race();
}

CASE(no_key_is_left_for_the_library, EARLY)
{
    pthread_key_t key;

    while (pthread_key_create(&key, NULL) == 0)
        continue;
    continue_in_main(race_again_and_again);
}

/* Prints all that a host can see of its own state, for comparison with glibc. */
static void print_process_state(void)
{
    sigset_t blocked;
    char text[256];
    size_t length = 0;

    sigprocmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number < 32; number++) {
        struct sigaction action;

        sigaction(number, NULL, &action);
        text[length++] = action.sa_handler == SIG_DFL ? 'd' : 'h';
        text[length++] = sigismember(&blocked, number) ? 'b' : '-';
    }
    for (int file = 0; file < 128; file++)
        text[length++] = fcntl(file, F_GETFD) < 0 ? '.' : 'o';
    text[length++] = '\n';
    EXPECT_EQUAL(write(STDOUT_FILENO, text, length), length);
}

CASE(no_thread_handler_or_descriptor_is_added, NATIVE)
{
    grow_and_shrink();
    print_process_state();
    expect_success(start_child(print_process_state));
    EXPECT_EQUAL(proc_bytes("/proc/self/status", "Threads:") / KIB, 1);
}

/* For a script to run beside another preloaded library. */
CASE(ordinary_work, SCRIPTED)
{
    grow_and_shrink();
    race();
    fork_and_allocate();
}
