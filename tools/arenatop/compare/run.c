#include "compare/run.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/signals.h"

#define LOOK_INTERVAL_NS (SECOND_NS / 100)

enum { EXIT_CANNOT_RUN = 127 };

static sigset_t child_signal(void)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    return set;
}

static int open_input(void)
{
    struct stat status = {0};

    fstat(STDIN_FILENO, &status);
    if (S_ISREG(status.st_mode))
        return fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    struct pollfd waiting = {.fd = STDIN_FILENO, .events = POLLIN};

    if (S_ISFIFO(status.st_mode) && poll(&waiting, 1, 0) > 0 && (waiting.revents & POLLIN))
        complain("a pipe cannot be read once for each run, so the command gets no input; "
                 "redirect from a file instead");
    return open("/dev/null", O_RDONLY | O_CLOEXEC);
}

static int open_scratch(void)
{
    const char *directory = getenv("TMPDIR");
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/arenatop-XXXXXX", directory && *directory ? directory : "/tmp");
    const int file = mkostemp(path, O_APPEND | O_CLOEXEC);

    if (file >= 0)
        unlink(path);
    return file;
}

bool stage_open(struct stage *stage, char *const *command, enum stage_output output,
                struct problem *problem)
{
    const sigset_t blocked = child_signal();

    sigprocmask(SIG_BLOCK, &blocked, NULL);
    stage->command = command;
    stage->input = open_input();
    stage->input_start = lseek(stage->input, 0, SEEK_CUR);
    stage->child_ended = signalfd(-1, &blocked, SFD_CLOEXEC | SFD_NONBLOCK);
    stage->output =
        output == OUTPUT_HASHED ? open_scratch() : open("/dev/null", O_RDWR | O_CLOEXEC);
    stage->errors = open_scratch();
    if (stage->input >= 0 && stage->child_ended >= 0 && stage->output >= 0 && stage->errors >= 0)
        return true;
    problem_set(problem, "cannot open a temporary file: %s; set TMPDIR to a writable directory",
                strerror(errno));
    stage_close(stage);
    return false;
}

void stage_close(struct stage *stage)
{
    const sigset_t blocked = child_signal();

    close(stage->input);
    close(stage->output);
    close(stage->errors);
    close(stage->child_ended);
    sigprocmask(SIG_UNBLOCK, &blocked, NULL);
}

static bool stage_reset(const struct stage *stage)
{
    /* /dev/null cannot be truncated, and need not be. */
    return lseek(stage->input, stage->input_start, SEEK_SET) >= 0 &&
           (ftruncate(stage->output, 0) == 0 || errno == EINVAL) &&
           ftruncate(stage->errors, 0) == 0;
}

_Noreturn static void become_command(const struct stage *stage, const struct allocator *allocator)
{
    const sigset_t blocked = child_signal();

    sigprocmask(SIG_UNBLOCK, &blocked, NULL);
    dup2(stage->input, STDIN_FILENO);
    dup2(stage->output, STDOUT_FILENO);
    dup2(stage->errors, STDERR_FILENO);
    allocator_apply(allocator);
    execvp(stage->command[0], stage->command);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", stage->command[0], strerror(errno));
    _exit(EXIT_CANNOT_RUN);
}

static bool await(const struct stage *stage, pid_t child, struct witness *witness, int *status,
                  struct rusage *usage)
{
    struct pollfd ended = {.fd = stage->child_ended, .events = POLLIN};
    struct signalfd_siginfo notice;

    for (;;) {
        signals_wait(&ended, 1,
                     clock_ns(CLOCK_MONOTONIC) + (witness != NULL ? LOOK_INTERVAL_NS : SECOND_NS));
        if (read(stage->child_ended, &notice, sizeof notice) > 0) {
            const pid_t reaped = wait4(child, status, WNOHANG, usage);

            if (reaped != 0)
                return reaped > 0;
        } else if (signals_stop_request() != 0) {
            kill(child, signals_stop_request());
        } else if (witness != NULL) {
            witness_look(witness, child);
        }
    }
}

/* FNV-1a. */
static uint64_t hash_file(int file)
{
    uint8_t bytes[16384];
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    ssize_t size;

    for (off_t offset = 0; (size = pread(file, bytes, sizeof bytes, offset)) > 0; offset += size)
        for (ssize_t i = 0; i < size; i++)
            hash = (hash ^ bytes[i]) * UINT64_C(0x100000001b3);
    return hash;
}

static void read_last_line(int file, char *line, size_t room)
{
    const off_t start = lseek(file, 0, SEEK_END) - (off_t)(room - 1);
    ssize_t size = pread(file, line, room - 1, start > 0 ? start : 0);

    while (size > 0 && line[size - 1] == '\n')
        size--;
    line[size > 0 ? size : 0] = '\0';
    const char *newline = strrchr(line, '\n');

    if (newline != NULL)
        memmove(line, newline + 1, strlen(newline));
}

static double seconds_in(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

bool stage_run(const struct stage *stage, const struct allocator *allocator,
               struct witness *witness, struct run *run, struct problem *problem)
{
    struct rusage usage;

    if (!stage_reset(stage))
        return problem_set(problem, "cannot rewind the command's files: %s", strerror(errno));
    const uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    /* Not posix_spawn: a child that shares our memory starts with our peak RSS as its own. */
    const pid_t child = fork();

    if (child == 0)
        become_command(stage, allocator);
    if (child < 0 || !await(stage, child, witness, &run->status, &usage))
        return problem_set(problem, "cannot run %s: %s", stage->command[0], strerror(errno));
    run->seconds = seconds_of(clock_ns(CLOCK_MONOTONIC) - start_ns);
    run->cpu_seconds = seconds_in(usage.ru_utime) + seconds_in(usage.ru_stime);
    run->peak_rss_bytes = (double)usage.ru_maxrss * 1024;
    run->page_faults = (double)(usage.ru_minflt + usage.ru_majflt);
    run->output_hash = hash_file(stage->output);
    read_last_line(stage->errors, run->last_error, sizeof run->last_error);
    return true;
}
