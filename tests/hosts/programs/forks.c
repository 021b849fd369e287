/* Every way to make a process, at the worst moments. */
#include "../support/census.h"
#include "../support/host.h"

#include <malloc.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

/* A size that nothing else in the process asks for. */
enum { MARKED = 432, KEPT = 5000, SIGNAL_FORKS = 200 };

static void *inherited;

static void *allocate_marked(void *count)
{
    return chain_allocate(MARKED, MARKED * (size_t)count);
}

static void *work_briefly(void *seed)
{
    churn((uintptr_t)seed, 300);
    chain_free(chain_allocate(48, 64 * KIB));
    return NULL;
}

static void use_every_class(void)
{
    chain_free(inherited);
    for (size_t size = 16; size <= SMALL_MAX + 16; size += 16)
        chain_free(chain_allocate(size, 40 * KIB));
    work_briefly(NULL);
}

static void fork_repeatedly(int count)
{
    for (int i = 0; i < count; i++)
        expect_success(start_child(use_every_class));
}

CASE(fork_among_busy_threads, LIKE_GLIBC)
{
    inherited = join_thread(start_thread(allocate_marked, (void *)KEPT));
    start_churners();
    fork_repeatedly(60);
    stop_churners();
}

static void start_threads_and_fork_again(void)
{
    run_threads(4, work_briefly);
    fork_repeatedly(1);
}

static void *keep_forking(void *unused)
{
    for (int i = 0; i < 10; i++)
        expect_success(start_child(start_threads_and_fork_again));
    return NULL;
}

CASE(threads_fork_at_once_and_children_start_threads, NATIVE)
{
    start_churners();
    run_threads(3, keep_forking);
    stop_churners();
}

static void allocate_in_handler(void)
{
    chain_free(chain_allocate(80, 2 * MIB));
    churn(2, 200);
}

static void join_a_thread_in_handler(void)
{
    run_threads(1, work_briefly);
}

static void fork_a_few_times_among_threads(void)
{
    start_churners();
    fork_repeatedly(15);
    stop_churners();
}

/* Handlers registered before the library's run inside its own. The library then knows a child by
 * a page that the kernel has wiped, which qemu only pretends to do. */
CASE(earlier_handlers_allocate, EARLY | NATIVE)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
    continue_in_main(fork_a_few_times_among_threads);
}

CASE(earlier_handlers_join_threads, EARLY | NATIVE)
{
    pthread_atfork(join_a_thread_in_handler, join_a_thread_in_handler, join_a_thread_in_handler);
    continue_in_main(fork_a_few_times_among_threads);
}

static ssize_t write_by_allocating(void *cookie, const char *bytes, size_t size)
{
    chain_free(chain_allocate(112, 256 * KIB));
    return (ssize_t)size;
}

static atomic_bool stop_flushing;

/* fflush(NULL) holds the lock on the list of streams, which fork takes after its handlers. */
static void *keep_flushing(void *stream)
{
    while (!stop_flushing) {
        fputc('x', stream);
        fflush(NULL);
        usleep(50);
    }
    return NULL;
}

CASE(a_thread_allocates_under_the_stream_lock, LIKE_GLIBC)
{
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_by_allocating});
    const pthread_t thread = start_thread(keep_flushing, stream);

    fork_repeatedly(60);
    stop_flushing = true;
    join_thread(thread);
}

static volatile sig_atomic_t signal_forks, is_signal_child;

static void fork_in_handler(int number)
{
    const pid_t child = fork();

    if (child == 0) {
        is_signal_child = true;
        return;
    }
    expect_success(child);
    if (++signal_forks < SIGNAL_FORKS)
        setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 300}, NULL);
}

/* glibc allows it while there is one thread. The child goes back into the malloc it interrupted. */
CASE(a_signal_handler_forks_inside_malloc, NATIVE)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = fork_in_handler}, NULL);
    raise(SIGALRM);
    while (signal_forks < SIGNAL_FORKS && !is_signal_child)
        chain_free(chain_allocate(496, MIB / 4));
    chain_free(chain_allocate(496, MIB / 2));
    malloc_trim(0);
}

static void count_in_child(void)
{
    EXPECT_EQUAL(census_of(getpid()).header.parent_pid, getppid());
    EXPECT_EQUAL(live_blocks(getpid(), MARKED), 2 * KEPT);
    chain_free(inherited);
    allocate_marked((void *)7);
    EXPECT_EQUAL(live_blocks(getpid(), MARKED), KEPT + 7);
}

static void expect_same_figures(const struct census *before)
{
    const struct census after = census_of(getpid());

    EXPECT(after.locked && after.header.state == PA_SEGMENT_RUNNING);
    EXPECT_EQUAL(after.small_allocs, before->small_allocs);
    EXPECT_EQUAL(after.large_live_bytes, before->large_live_bytes);
    EXPECT_EQUAL(after.whole_records, before->whole_records);
    EXPECT(memcmp(after.live, before->live, sizeof after.live) == 0);
}

static void expect_child_leaves_parent_alone(pid_t (*make_child)(void), void (*run)(void))
{
    char path[PATH_MAX];

    allocate_marked((void *)KEPT);
    inherited = join_thread(start_thread(allocate_marked, (void *)KEPT));
    const struct census before = census_of(getpid());
    const pid_t child = make_child();

    if (child == 0) {
        run();
        exit(0);
    }
    expect_success(child);
    expect_same_figures(&before);
    EXPECT_EQUAL(find_segments(child, path), 0);
}

CASE(a_child_has_its_own_segment_and_the_inherited_counts, PYARENA_ONLY)
{
    expect_child_leaves_parent_alone(fork, count_in_child);
}

static void allocate_marked_in_handler(void)
{
    allocate_marked((void *)3);
}

static void count_with_handlers_blocks(void)
{
    EXPECT_EQUAL(live_blocks(getpid(), MARKED), 2 * KEPT + 3);
}

static void check_early_child_handler(void)
{
    expect_child_leaves_parent_alone(fork, count_with_handlers_blocks);
}

CASE(an_earlier_child_handler_counts_in_the_child, PYARENA_ONLY | EARLY | NATIVE)
{
    pthread_atfork(NULL, NULL, allocate_marked_in_handler);
    continue_in_main(check_early_child_handler);
}

static pid_t raw_clone(void)
{
    return (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}

static void free_first_then_work(void)
{
    use_every_class();
    grow_and_shrink();
}

static void do_nothing(void)
{
}

CASE(a_child_of_underscore_fork_leaves_the_parent_alone, PYARENA_ONLY | NATIVE)
{
    expect_child_leaves_parent_alone(_Fork, free_first_then_work);
    expect_child_leaves_parent_alone(_Fork, do_nothing);
}

CASE(a_child_of_raw_clone_leaves_the_parent_alone, PYARENA_ONLY | NATIVE)
{
    expect_child_leaves_parent_alone(raw_clone, grow_and_shrink);
    expect_child_leaves_parent_alone(raw_clone, start_threads_and_fork_again);
}

CASE(vfork_and_posix_spawn_change_nothing, PYARENA_ONLY | NATIVE)
{
    char *arguments[] = {"true", NULL};
    const struct census before = census_of(getpid());
    pid_t child;

    EXPECT_EQUAL(posix_spawnp(&child, "true", NULL, NULL, arguments, environ), 0);
    expect_success(child);
    child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork): it is the subject. */
    if (child == 0)
        _exit(0);
    expect_success(child);
    expect_same_figures(&before);
    allocate_marked((void *)5);
    EXPECT_EQUAL(live_blocks(getpid(), MARKED), 5);
}

/* A daemon's first process is gone, and must look it, while its child goes on. */
static void expect_parent_seen_dead(pid_t (*make_child)(void))
{
    int ready[2], hold[2];
    char byte = 0;

    EXPECT(pipe(ready) == 0 && pipe(hold) == 0);
    const pid_t parent = fork();

    if (parent == 0) {
        if (make_child() == 0) {
            close(hold[1]);
            work_briefly(NULL);
            EXPECT(write(ready[1], &byte, 1) == 1 && read(hold[0], &byte, 1) == 0);
        }
        _exit(0);
    }
    expect_success(parent);
    EXPECT_EQUAL(read(ready[0], &byte, 1), 1);
    EXPECT(!census_of(parent).locked);
    close(hold[1]);
}

CASE(a_child_does_not_keep_its_dead_parent_alive, PYARENA_ONLY | NATIVE)
{
    expect_parent_seen_dead(fork);
    expect_parent_seen_dead(_Fork);
}

CASE(fork_with_no_descriptor_to_spare, LIKE_GLIBC)
{
    EXPECT_EQUAL(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0}), 0);
    expect_success(start_child(grow_and_shrink));
}
