/* What an unwinder inside malloc could do to its host. stacks.sh runs these. */
#include "../../hosts/support/filter.h"
#include "../../hosts/support/host.h"
#include "frames.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <link.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../../hosts/support/old_glibc.h"

__attribute__((noinline)) static void *thread_body(void *unused)
{
    big_frame();
    KEEP_FRAME();
    return unused;
}

CASE(frames_of_every_kind, SCRIPTED)
{
    big_frame();
    join_thread(start_thread(thread_body, NULL));
    _exit(0);
}

CASE(descriptors_stay_the_hosts, SCRIPTED)
{
    struct stat status;

    /* Nothing was left open, and nothing is opened later. */
    dprintf(STDOUT_FILENO, "first descriptor %d\n", dup(STDOUT_FILENO));
    closefrom(3);
    for (int file = 3; file < 16; file++) {
        EXPECT_EQUAL(open("data", O_RDWR | O_CREAT, 0600), file);
        EXPECT_EQUAL(pwrite(file, "mine", 4, 0), 4);
    }
    join_thread(start_thread(thread_body, NULL));
    for (int file = 3; file < 16; file++)
        EXPECT_EQUAL(lseek(file, 0, SEEK_CUR), 0);
    EXPECT(stat("data", &status) == 0 && status.st_size == 4);
    EXPECT_EQUAL(dup(STDOUT_FILENO), 16);
    _exit(0);
}

static sem_t lock_is_held;

static int stay_in_loader(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)info, (void)size, (void)unused;
    sem_post(&lock_is_held);
    sleep_forever();
}

static void *hold_loaders_lock(void *unused)
{
    dl_iterate_phdr(stay_in_loader, NULL);
    return unused;
}

static void allocate_and_leave(void)
{
    big_frame();
    _exit(0);
}

CASE(loaders_lock_is_held, SCRIPTED)
{
    sem_init(&lock_is_held, 0, 0);
    start_thread(hold_loaders_lock, NULL);
    sem_wait(&lock_is_held);
    variable_frame();
    expect_success(start_child(allocate_and_leave));
    exit(0);
}

static void churn_a_little(void)
{
    churn((uint64_t)getpid(), 300);
    big_frame();
}

CASE(forks_among_sampling_threads, SCRIPTED)
{
    start_churners();
    for (int i = 0; i < 100; i++)
        expect_success(start_child(churn_a_little));
    stop_churners();
    expect_success(start_child(allocate_and_leave));
}

static volatile sig_atomic_t forks_left = 100;

static void fork_in_handler(int number)
{
    const pid_t child = fork();

    (void)number;
    if (child == 0) {
        forks_left = 0;
        return;
    }
    expect_success(child);
    if (--forks_left > 0)
        ualarm(300, 0);
}

/* The child goes back into the sample that the signal interrupted, and then takes more. */
CASE(a_handler_forks_inside_a_sample, SCRIPTED)
{
    const pid_t parent = getpid();

    /* Puts the site of `leaf` further into the segment than a child's will reach. */
    chain_free(chain_allocate(2 * KIB, 4 * MIB));
    churn(1, 20000);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = fork_in_handler}, NULL);
    ualarm(300, 0);
    while (forks_left > 0)
        free(leaf(2 * KIB));
    churn(2, 200);
    big_frame();
    if (getpid() == parent)
        _exit(0);
    exit(0);
}

static int refuse_libunwind(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)size, (void)unused;
    return strstr(info->dlpi_name, "libunwind") != NULL;
}

CASE(start_up_is_undisturbed, SCRIPTED)
{
    EXPECT(dlerror() == NULL);
    EXPECT(dl_iterate_phdr(refuse_libunwind, NULL) == 0);
    EXPECT(dlsym(RTLD_DEFAULT, "unw_backtrace") == NULL);
    EXPECT(getenv("SITES_WORD") != NULL);
    EXPECT(strcmp(program_invocation_short_name, "subject") == 0);

    const char *(*seen)(void) =
        find_symbol(open_plugin(getenv("SITES_PLUGIN"), 0), "arguments_seen");

    EXPECT(strcmp(seen(), "2 start_up_is_undisturbed word") == 0);
    leaf(PROBE);
    _exit(0);
}

CASE(host_has_its_own_libunwind, SCRIPTED)
{
    void *library = dlopen("libunwind.so.8", RTLD_NOW | RTLD_GLOBAL);
    void *frames[16];

    if (library == NULL)
        skip("not supported here: no libunwind.so.8");

    int (*backtrace)(void **, int) = find_symbol(library, "unw_backtrace");

    EXPECT(backtrace(frames, COUNT(frames)) >= 3);
    big_frame();
    EXPECT(backtrace(frames, COUNT(frames)) >= 3);
    _exit(0);
}

CASE(errno_and_flags_are_kept, SCRIPTED)
{
    feclearexcept(FE_ALL_EXCEPT);
    errno = EDOM;
    big_frame();
    free(leaf(64));
    EXPECT_EQUAL(errno, EDOM);
    EXPECT_EQUAL(fetestexcept(FE_ALL_EXCEPT), 0);
    _exit(0);
}

static pthread_barrier_t all_have_sampled;

static void *sample_and_stay(void *unused)
{
    for (int i = 0; i < 200; i++)
        free(leaf(64));
    pthread_barrier_wait(&all_have_sampled);
    sleep_forever();
    return unused;
}

CASE(print_kib_of_200_threads, SCRIPTED)
{
    const int64_t before = resident_bytes();

    pthread_barrier_init(&all_have_sampled, NULL, 201);
    for (int i = 0; i < 200; i++)
        start_thread(sample_and_stay, NULL);
    pthread_barrier_wait(&all_have_sampled);
    dprintf(STDOUT_FILENO, "%ld\n", (long)(resident_bytes() - before) / 1024);
    _exit(0);
}

static void *allocate_in_sandbox(void *unused)
{
    struct sock_filter rules[] = {
        LOAD_CALL,         ALLOW(SYS_brk),       ALLOW(SYS_mmap),       ALLOW(SYS_munmap),
        ALLOW(SYS_mremap), ALLOW(SYS_mprotect),  ALLOW(SYS_madvise),    ALLOW(SYS_futex),
        ALLOW(SYS_write),  ALLOW(SYS_getrandom), ALLOW(SYS_exit_group), VERDICT(SECCOMP_RET_TRAP),
    };

    (void)unused;
    install_filter(rules, COUNT(rules), THROUGH_PRCTL);
    allocate_and_leave();
    return NULL;
}

CASE(sandbox_without_signal_masks, SCRIPTED)
{
    join_thread(start_thread(allocate_in_sandbox, NULL));
}

/* Loads ./plugin.so twice over, with ./next.so moved into its place in between. */
CASE(one_plugin_after_another, SCRIPTED)
{
    void *addresses[2] = {NULL, NULL};

    for (size_t i = 0; i < 2 * (1 + no_bytes); i++) {
        void *plugin = open_plugin("./plugin.so", 0);

        addresses[i % 2] = find_symbol(plugin, "enter");
        ((void (*)(size_t))addresses[i % 2])((i + 1) * PROBE);
        EXPECT(dlclose(plugin) == 0);
        EXPECT(i > 0 ||
               (rename("plugin.so", "old.so") == 0 && rename("next.so", "plugin.so") == 0));
    }
    if (addresses[0] != addresses[1])
        skip("not supported here: the loader did not reuse the address");
    _exit(0);
}
