/* Hosts under seccomp, and kernels that refuse calls. */
#include "../support/census.h"
#include "../support/filter.h"
#include "../support/host.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static pthread_barrier_t filter_is_on;

/* The first seven are all that the library may use. The rest are the test's own, and glibc's. */
static void allow_only_memory_calls(enum filter_route route)
{
    struct sock_filter rules[] = {
        LOAD_CALL,
        ALLOW(SYS_brk),
        ALLOW(SYS_mmap),
        ALLOW(SYS_munmap),
        ALLOW(SYS_mremap),
        ALLOW(SYS_mprotect),
        ALLOW(SYS_madvise),
        ALLOW(SYS_futex),
        ALLOW(SYS_clock_nanosleep),
        ALLOW(SYS_write),
        ALLOW(SYS_exit_group),
        ALLOW(SYS_exit),
        ALLOW(SYS_rt_sigprocmask),
        ALLOW(SYS_getrandom),
        VERDICT(SECCOMP_RET_TRAP),
    };

    install_filter(rules, COUNT(rules), route);
}

static void work_past_a_few_snapshots(void)
{
    for (int round = 0; round < 3; round++) {
        grow_and_shrink();
        sleep_ms(130);
    }
}

CASE(sshds_kind_of_filter_is_enough_to_work_and_exit, NATIVE)
{
    allow_only_memory_calls(THROUGH_PRCTL);
    work_past_a_few_snapshots();
}

CASE(libseccomps_kind_of_filter_is_enough_to_work_and_exit, NATIVE)
{
    allow_only_memory_calls(THROUGH_SECCOMP);
    work_past_a_few_snapshots();
}

static void sandboxed_child(void)
{
    allow_only_memory_calls(THROUGH_PRCTL);
    grow_and_shrink();
}

CASE(a_child_sandboxes_itself, NATIVE)
{
    expect_success(start_child(sandboxed_child));
}

static void *first_malloc_under_the_filter(void *index)
{
    allow_only_memory_calls(THROUGH_SECCOMP);
    pthread_barrier_wait(&filter_is_on);
    churn((uintptr_t)index, 3000);
    chain_free(chain_allocate(64, MIB));
    pthread_barrier_wait(&filter_is_on);
    return NULL;
}

CASE(threads_start_and_end_their_heaps_under_a_filter, NATIVE)
{
    enum { THREADS = 40 };

    mallopt(M_ARENA_MAX, 1); /* Or glibc would open files, to count processors. */
    pthread_barrier_init(&filter_is_on, NULL, THREADS);
    run_threads(THREADS, first_malloc_under_the_filter);
}

static void refuse(int call)
{
    struct sock_filter rules[] = {
        LOAD_CALL,
        UNLESS_EQUAL_SKIP(call, 1),
        VERDICT(SECCOMP_RET_ERRNO | EPERM),
        VERDICT(SECCOMP_RET_ALLOW),
    };

    install_filter(rules, COUNT(rules), THROUGH_SECCOMP);
}

CASE(calloc_clears_what_madvise_would_not_release, NATIVE)
{
    void *chain = chain_allocate(256, 32 * MIB);

    refuse(SYS_madvise);
    errno = EDOM;
    chain_free(chain);
    EXPECT_EQUAL(errno, EDOM);
    malloc_trim(0);
    for (size_t bytes = 0; bytes < 40 * MIB; bytes += 256)
        EXPECT(is_filled(calloc(1, 256), 256, 0));
}

static void work_and_fork(void)
{
    chain_free(chain_allocate(64, 12 * MIB));
    churn(1, 5000);
    expect_success(start_child(grow_and_shrink));
}

/* Early, which excuses the errno that glibc's own start-up leaves when it is refused. */
CASE(work_after_refusals, SCRIPTED | EARLY)
{
    continue_in_main(work_and_fork);
}

static void start_again(void)
{
    execl("/proc/self/exe", "host", "work_after_refusals", NULL);
    EXPECT(!"exec works");
}

CASE(start_up_survives_each_refused_call, NATIVE)
{
    static const int calls[] = {SYS_madvise,    SYS_mremap,    SYS_ftruncate,  SYS_fcntl,
                                SYS_getdents64, SYS_unlinkat,  SYS_readlinkat, SYS_prlimit64,
                                SYS_getcwd,     SYS_getrandom, SYS_fstatfs};

    for (size_t i = 0; i < COUNT(calls); i++) {
        const pid_t child = fork();

        if (child == 0) {
            refuse(calls[i]);
            start_again();
        }
        expect_success(child);
    }
}

static void *first_heap(void *index)
{
    churn((uintptr_t)index, 3000);
    return NULL;
}

static void refuse_what_linux_3_2_lacks(void)
{
    enum { FIRST_NEWER_ADVICE = MADV_DONTDUMP };
    struct sock_filter rules[] = {
        LOAD_CALL,
        UNLESS_EQUAL_SKIP(SYS_madvise, 3),
        LOAD_ARGUMENT(2),
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, FIRST_NEWER_ADVICE, 4, 0),
        VERDICT(SECCOMP_RET_ALLOW),
        UNLESS_EQUAL_SKIP(SYS_fcntl, 3),
        LOAD_ARGUMENT(1),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, F_OFD_SETLK, 0, 1),
        VERDICT(SECCOMP_RET_ERRNO | EINVAL),
        LOAD_CALL,
        /* The last call that it has, on both machines. */
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, SYS_process_vm_writev, 0, 1),
        VERDICT(SECCOMP_RET_ERRNO | ENOSYS),
        VERDICT(SECCOMP_RET_ALLOW),
    };

    install_filter(rules, COUNT(rules), THROUGH_SECCOMP);
}

CASE(be_counted_without_a_lock, SCRIPTED)
{
    work_and_fork();
    run_threads(4, first_heap);
    chain_allocate(432, (size_t)432 * 100000);
    EXPECT_EQUAL(live_blocks(getpid(), 432), 100000);
    EXPECT_EQUAL(census_of(getpid()).header.flags, PA_SEGMENT_UNLOCKED);
}

CASE(the_oldest_kernel_is_enough, PYARENA_ONLY | NATIVE)
{
    refuse_what_linux_3_2_lacks();
    execl("/proc/self/exe", "host", "be_counted_without_a_lock", NULL);
    EXPECT(!"exec works");
}

/* For scripts: runs the program that RUN names, with RUN_PRELOAD. */
CASE(run_on_the_oldest_kernel, SCRIPTED)
{
    const char *program = getenv("RUN");
    const char *preload = getenv("RUN_PRELOAD");

    EXPECT(program != NULL && preload != NULL);
    refuse_what_linux_3_2_lacks();
    setenv("LD_PRELOAD", preload, 1);
    execl(program, program, NULL);
    EXPECT(!"exec works");
}

/* As a security policy may refuse to make libc's symbol table writable. */
CASE(start_up_survives_a_ban_on_unprotecting_pages, NATIVE)
{
    struct sock_filter rules[] = {
        LOAD_CALL,
        UNLESS_EQUAL_SKIP(SYS_mprotect, 5),
        LOAD_ARGUMENT(2),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, PROT_WRITE, 0, 3),
        LOAD_ARGUMENT(1),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, 128 * KIB, 1, 0),
        VERDICT(SECCOMP_RET_ERRNO | EACCES),
        VERDICT(SECCOMP_RET_ALLOW),
    };

    install_filter(rules, COUNT(rules), THROUGH_SECCOMP);
    /* Whole stacks cannot be had then, and a line rightly says so. */
    if (getenv("PYARENA_STACKS") != NULL)
        dup2(memfd_create("stderr", 0), STDERR_FILENO);
    start_again();
}
