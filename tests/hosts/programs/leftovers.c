/* Processes that end without exit() leave their segments, and those must stay few. */
#include "../support/census.h"
#include "../support/host.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_FILES = 64, MOST_BYTES = 32 << 20 };

static void expect_bounded(int live_processes)
{
    DIR *directory = opendir(segment_directory());
    int64_t files = 0, bytes = 0;
    struct stat status;

    for (struct dirent *entry; (entry = readdir(directory)) != NULL;) {
        if (fstatat(dirfd(directory), entry->d_name, &status, 0) == 0 && S_ISREG(status.st_mode)) {
            files++;
            bytes += status.st_blocks * 512;
        }
    }
    closedir(directory);
    EXPECT_AT_MOST(files, MOST_FILES + live_processes);
    EXPECT_AT_MOST(bytes, MOST_BYTES);
}

static pid_t run_to_its_end(void (*run)(void))
{
    const pid_t child = start_child(run);

    EXPECT_EQUAL(waitpid(child, NULL, 0), child);
    return child;
}

static void end_badly(void)
{
    char *no_environment[] = {NULL};

    churn(1, 50);
    switch (getpid() % 4) {
    case 0:
        raise(SIGKILL);
        break;
    case 1:
        execle("/bin/true", "true", NULL, no_environment);
        break;
    case 2:
        execl("/bin/sh", "sh", "-c", "kill -9 $$", NULL);
        break;
    default:
        _exit(0);
    }
}

static void *end_many_badly(void *unused)
{
    for (int i = 0; i < 500; i++)
        run_to_its_end(end_badly);
    return NULL;
}

static void run_out_of_memory(void)
{
    chain_allocate(64, 64 * MIB);
    raise(SIGKILL);
}

CASE(thousands_of_bad_ends_leave_little_and_spare_the_biggest, PYARENA_ONLY | NATIVE)
{
    char path[PATH_MAX];
    const pid_t victim = run_to_its_end(run_out_of_memory);

    run_threads(4, end_many_badly);
    expect_bounded(0);
    EXPECT_EQUAL(live_blocks(victim, 64) / 1000, 64 * MIB / 64 / 1000);
    EXPECT_EQUAL(find_segments(getpid(), path), 1);
}

static int hold[2];

static void wait_for_release(void)
{
    char byte;

    close(hold[1]);
    EXPECT_EQUAL(read(hold[0], &byte, 1), 0);
}

CASE(sweeps_work_among_live_processes_and_spare_them, PYARENA_ONLY | NATIVE)
{
    pid_t living[100];
    char path[PATH_MAX];

    EXPECT_EQUAL(pipe(hold), 0);
    for (size_t i = 0; i < COUNT(living); i++)
        living[i] = start_child(wait_for_release);
    end_many_badly(NULL);
    expect_bounded(COUNT(living));
    for (size_t i = 0; i < COUNT(living); i++)
        EXPECT_EQUAL(find_segments(living[i], path), 1);
    close(hold[1]);
    for (size_t i = 0; i < COUNT(living); i++)
        expect_success(living[i]);
}

/* tmpfs lists by age, newest first or oldest first as the kernel has it. A rename makes a file the
 * newest, so one of the two halves of this has the living at the head of the list. */
CASE(sweeps_work_whichever_way_the_directory_lists, PYARENA_ONLY | NATIVE)
{
    static char paths[140][PATH_MAX];

    EXPECT(pipe(hold) == 0 && chdir(segment_directory()) == 0);
    for (size_t i = 0; i < COUNT(paths); i++) {
        const pid_t child = start_child(wait_for_release);

        while (find_segments(child, paths[i]) == 0)
            sleep_ms(1);
    }
    for (int run = 0; run < 600; run++) {
        run_to_its_end(end_badly);
        for (size_t i = 0; run >= 300 && i < COUNT(paths); i++)
            EXPECT(rename(paths[i], "moved") == 0 && rename("moved", paths[i]) == 0);
        if (run % 300 == 299)
            expect_bounded(COUNT(paths));
    }
}

/* All die together, as in a killed container, and only one process starts afterwards. */
CASE(one_start_clears_a_mass_death, PYARENA_ONLY | NATIVE)
{
    pid_t doomed[200];
    char path[PATH_MAX];

    for (size_t i = 0; i < COUNT(doomed); i++)
        doomed[i] = start_child(sleep_forever);
    for (size_t i = 0; i < COUNT(doomed); i++) {
        while (find_segments(doomed[i], path) == 0)
            sleep_ms(1);
    }
    sleep_ms(100);
    for (size_t i = 0; i < COUNT(doomed); i++)
        EXPECT(kill(doomed[i], SIGKILL) == 0 && waitpid(doomed[i], NULL, 0) == doomed[i]);
    run_to_its_end(end_badly);
    expect_bounded(0);
}

CASE(a_sweep_spares_other_files, PYARENA_ONLY | NATIVE)
{
    static const char *const names[] = {"notes", "pyarena-notes", "pyarena-1-2-3.saved"};

    EXPECT_EQUAL(chdir(segment_directory()), 0);
    for (size_t i = 0; i < COUNT(names); i++)
        EXPECT_EQUAL(write(creat(names[i], 0600), "mine", 4), 4);
    EXPECT_EQUAL(mkfifo("pyarena-1-2-4", 0600), 0);
    EXPECT_EQUAL(symlink("notes", "pyarena-1-2-5"), 0);
    for (int i = 0; i < 100; i++)
        run_to_its_end(end_badly);
    expect_bounded(0);
    for (size_t i = 0; i < COUNT(names); i++)
        EXPECT_EQUAL(access(names[i], F_OK), 0);
}
