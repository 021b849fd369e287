/* The segment, seen from outside: exact, private, and harmless whatever the host does. */
#include "../support/census.h"
#include "../support/host.h"

#include <fcntl.h>
#include <inttypes.h>
#include <malloc.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WORKERS = 4, EACH = 1000, MARKED = 432, NOBODY = 65534 };

static void **made[WORKERS][PA_SEGMENT_CLASSES];
static pthread_barrier_t phase;
static int cue[2];

static void wait_for_all(void)
{
    pthread_barrier_wait(&phase);
}

/* Each frees most of its neighbour's blocks, leaving c + 1 of class c. Half of them then end. */
static void *trade(void *argument)
{
    const size_t me = (uintptr_t)argument;

    wait_for_all();
    for (size_t c = 0; c < PA_SEGMENT_CLASSES; c++)
        made[me][c] = allocate_array((c + 1) * 16 - me * 5, EACH);
    pthread_barrier_wait(&phase);
    for (size_t c = 0; c < PA_SEGMENT_CLASSES; c++)
        for (size_t i = c + 1; i < EACH; i++)
            free(made[(me + 1) % WORKERS][c][i]);
    wait_for_all();
    if (me % 2)
        sleep_forever();
    return NULL;
}

static void trade_between_two_stops(void)
{
    pthread_t threads[WORKERS];

    pthread_barrier_init(&phase, NULL, WORKERS + 1);
    for (size_t i = 0; i < WORKERS; i++)
        threads[i] = start_thread(trade, (void *)i);
    raise(SIGSTOP);
    for (int i = 0; i < 3; i++)
        wait_for_all();
    for (size_t i = 0; i < WORKERS; i += 2)
        join_thread(threads[i]);
    raise(SIGSTOP);
    EXPECT_EQUAL(write(cue[1], "", 1), 1);
    sleep_forever();
}

static void wait_until_stopped(pid_t child)
{
    int wait_status;

    EXPECT(waitpid(child, &wait_status, WUNTRACED) == child && WIFSTOPPED(wait_status));
}

static void kill_and_wait(pid_t child)
{
    EXPECT(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
}

static void expect_traded_counts(pid_t child, const struct census *before)
{
    const struct census after = census_of(child);

    for (size_t c = 0; c < PA_SEGMENT_CLASSES; c++)
        EXPECT_EQUAL(after.live[c] - before->live[c], WORKERS * (c + 1));
    EXPECT_EQUAL(after.small_allocs - before->small_allocs, WORKERS * EACH * PA_SEGMENT_CLASSES);
}

CASE(a_late_reader_sees_exact_counts_stopped_asleep_and_dead, PYARENA_ONLY)
{
    char byte;

    EXPECT_EQUAL(pipe(cue), 0);
    const pid_t child = start_child(trade_between_two_stops);

    wait_until_stopped(child);
    const struct census before = census_of(child);

    kill(child, SIGCONT);
    wait_until_stopped(child);
    expect_traded_counts(child, &before);
    kill(child, SIGCONT);
    EXPECT_EQUAL(read(cue[0], &byte, 1), 1);
    expect_traded_counts(child, &before);
    EXPECT(census_of(child).locked);
    kill_and_wait(child);
    expect_traded_counts(child, &before);
    EXPECT(!census_of(child).locked && census_of(child).header.state == PA_SEGMENT_RUNNING);
}

static void *hold_one_marked_block(void *unused)
{
    filled_block(MARKED, 1);
    wait_for_all();
    sleep_forever();
}

CASE(counts_stay_exact_with_a_thousand_threads, PYARENA_ONLY | NATIVE)
{
    pthread_barrier_init(&phase, NULL, 1001);
    for (int i = 0; i < 1000; i++)
        start_thread(hold_one_marked_block, NULL);
    wait_for_all();
    EXPECT_EQUAL(live_blocks(getpid(), MARKED), 1000);
}

static void expect_private_segment(void)
{
    char path[PATH_MAX];
    struct stat status;

    EXPECT(find_segments(getpid(), path) == 1 && lstat(path, &status) == 0);
    EXPECT_EQUAL(status.st_mode, S_IFREG | 0600);
    EXPECT_EQUAL(census_of_file(path).header.pid, getpid());
}

CASE(the_segment_is_private_and_goes_at_exit, PYARENA_ONLY)
{
    char path[PATH_MAX];

    umask(0);
    const pid_t child = start_child(expect_private_segment);

    expect_success(child);
    EXPECT_EQUAL(find_segments(child, path), 0);
}

/* After exec the process has the same name for its segment, which is now a link. */
CASE(a_link_in_the_segments_place_is_not_followed, PYARENA_ONLY | NATIVE)
{
    int (*const make_link[])(const char *, const char *) = {symlink, link};
    char path[PATH_MAX], precious[PATH_MAX], text[8] = "";

    snprintf(precious, sizeof precious, "%s/precious", segment_directory());
    const int file = open(precious, O_RDWR | O_CREAT, 0600);

    EXPECT_EQUAL(write(file, "mine", 4), 4);
    for (size_t i = 0; i < COUNT(make_link); i++) {
        const pid_t child = fork();

        if (child == 0) {
            EXPECT(find_segments(getpid(), path) == 1 && unlink(path) == 0);
            EXPECT_EQUAL(make_link[i](precious, path), 0);
            execl("/proc/self/exe", "host", "ordinary_work", NULL);
            _exit(1);
        }
        expect_success(child);
        EXPECT(pread(file, text, sizeof text, 0) == 4 && strcmp(text, "mine") == 0);
    }
}

static void enter_namespaces(int kinds)
{
    char map[32];

    if (unshare(kinds) == 0)
        return;
    for (int i = 0; i < 2; i++)
        snprintf(map + 16 * i, 16, "0 %u 1", i ? getegid() : geteuid());
    if (unshare(kinds | CLONE_NEWUSER) != 0)
        skip("namespaces are not permitted here");
    const char *const settings[][2] = {{"/proc/self/setgroups", "deny"},
                                       {"/proc/self/uid_map", map},
                                       {"/proc/self/gid_map", map + 16}};

    for (size_t i = 0; i < COUNT(settings); i++)
        if (write(open(settings[i][0], O_WRONLY), settings[i][1], strlen(settings[i][1])) < 0)
            skip("namespaces are not permitted here");
}

static void expect_two_segments_for_pid_1(void)
{
    char path[PATH_MAX];

    EXPECT_EQUAL(getpid(), 1);
    EXPECT_EQUAL(find_segments(1, path), 2);
}

static void start_an_inner_container(void)
{
    enter_namespaces(CLONE_NEWPID);
    expect_success(start_child(expect_two_segments_for_pid_1));
    expect_private_segment();
}

CASE(two_containers_share_a_pid, PYARENA_ONLY | NATIVE)
{
    enter_namespaces(CLONE_NEWPID);
    expect_success(start_child(start_an_inner_container));
}

static void become_a_daemon(void)
{
    closefrom(3);
    EXPECT_EQUAL(chdir("/"), 0);
    clearenv();
    if (geteuid() == 0)
        EXPECT(chroot("/proc/self/fdinfo") == 0 && setgid(NOBODY) == 0 && setuid(NOBODY) == 0);
    grow_and_shrink();
    chain_allocate(MARKED, (size_t)MARKED * 200000);
    raise(SIGSTOP);
    expect_success(start_child(grow_and_shrink));
}

CASE(a_daemon_stays_visible, PYARENA_ONLY | NATIVE)
{
    const pid_t child = start_child(become_a_daemon);

    wait_until_stopped(child);
    EXPECT_EQUAL(live_blocks(child, MARKED), 200000);
    EXPECT(census_of(child).locked && !(census_of(child).header.flags & PA_SEGMENT_INCOMPLETE));
    kill(child, SIGCONT);
    expect_success(child);
}

static void *allocate_beside_the_others(void *index)
{
    churn((uintptr_t)index, 20);
    wait_for_all();
    return NULL;
}

/* Makes each of the segment's tables grow. */
static void work_and_fork(void)
{
    pthread_barrier_init(&phase, NULL, 100);
    run_threads(100, allocate_beside_the_others);
    chain_free(chain_allocate(SMALL_MAX, 100 * MIB));
    expect_success(start_child(grow_and_shrink));
}

CASE(the_segment_is_removed_under_the_host, PYARENA_ONLY | NATIVE)
{
    char path[PATH_MAX];

    EXPECT(find_segments(getpid(), path) == 1 && unlink(path) == 0);
    work_and_fork();
}

CASE(the_host_lowers_its_file_size_limit, NATIVE)
{
    EXPECT_EQUAL(setrlimit(RLIMIT_FSIZE, &(struct rlimit){5000, 5000}), 0);
    work_and_fork();
}

static void fill_the_directory_and_work(void)
{
    static const char zeroes[4096];

    EXPECT_EQUAL(chdir(segment_directory()), 0);
    const int filler = open("filler", O_WRONLY | O_CREAT, 0600);

    while (write(filler, zeroes, sizeof zeroes) > 0)
        continue;
    work_and_fork();
    EXPECT_EQUAL(unlink("filler"), 0);
}

/* From no room for a header to room for all, so that the space ends at every stage. */
CASE(the_directory_fills_up, NATIVE)
{
    enter_namespaces(CLONE_NEWNS);
    if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0)
        skip("mounting is not permitted here");
    for (int kib = 4; kib <= 1024; kib *= 4) {
        char options[32];

        snprintf(options, sizeof options, "size=%dk", kib);
        EXPECT_EQUAL(mount("tmpfs", segment_directory(), "tmpfs", 0, options), 0);
        expect_success(start_child(fill_the_directory_and_work));
    }
}

static void write_records_for_ever(void)
{
    raise(SIGSTOP);
    for (;;) {
        free(malloc(100));
        malloc_trim(0);
    }
}

/* Readers take no part in the ring, so only the writer's death can leave a mark. */
CASE(a_killed_writer_tears_one_record_at_most, PYARENA_ONLY | NATIVE)
{
    for (int round = 0; round < 20; round++) {
        const pid_t child = start_child(write_records_for_ever);

        wait_until_stopped(child);
        kill(child, SIGCONT);
        while (census_of(child).whole_records < 10)
            sleep_ms(1);
        kill_and_wait(child);
        EXPECT_AT_MOST(census_of(child).torn_records, 1);
    }
}

CASE(print_the_segments_settings, SCRIPTED)
{
    char path[PATH_MAX];

    if (find_segments(getpid(), path) == 0) {
        puts("no segment");
        return;
    }
    const struct pa_segment_header header = census_of_file(path).header;

    printf("sample %" PRIu64 " stacks %" PRIu32 "\n", header.sample_interval, header.stack_depth);
}

/* Leaves a known account, moves, and ends with a status of its own. */
CASE(leave_777_blocks, SCRIPTED)
{
    chain_allocate(MARKED, (size_t)MARKED * 777);
    chain_free(chain_allocate(MARKED, (size_t)MARKED * 222));
    puts("done");
    EXPECT_EQUAL(chdir("/"), 0);
    exit(3);
}

/* For scripts: the small allocations that the one segment of a process has counted. */
CASE(print_small_allocs_of, SCRIPTED)
{
    printf("%" PRId64 "\n", census_of((pid_t)case_argument()).small_allocs);
}
