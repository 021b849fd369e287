#include "commands/child.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/signals.h"
#include "read/process.h"
#include "read/scan.h"

enum { EXIT_CANNOT_EXECUTE = 126, EXIT_NOT_FOUND = 127 }; /* As in a shell. */

static bool set_environment(const char *library)
{
    const char *others = getenv("LD_PRELOAD");
    const bool has_others = others != NULL && *others != '\0';
    char pid[16];
    char *preload;

    snprintf(pid, sizeof pid, "%d", getpid());
    return asprintf(&preload, "%s%s%s", library, has_others ? ":" : "", has_others ? others : "") >=
               0 &&
           setenv("LD_PRELOAD", preload, 1) == 0 && setenv("PYARENA_KEEP_PID", pid, 1) == 0;
}

static void become_command(char **argv, const char *library, int terminal)
{
    for (int descriptor = 0; terminal >= 0 && descriptor <= STDERR_FILENO; descriptor++)
        if (isatty(descriptor))
            dup2(terminal, descriptor);
    if (set_environment(library))
        execvp(argv[0], argv);
}

static void name_segment(struct child *child)
{
    uint64_t ticks = 0;

    /* The ticks can be read until the child is waited for, even if it has ended. */
    process_start_ticks((uint32_t)child->pid, &ticks);
    snprintf(child->segment_name, sizeof child->segment_name,
             PA_SEGMENT_PREFIX "%" PRIu64 "-%d-%" PRIu64, process_namespace(0, "pid"), child->pid,
             ticks);
}

/* `report` closes on a successful exec, and otherwise carries the error. */
static int await_exec(struct child *child, int report, const char *command)
{
    int error;
    bool failed = TEMP_FAILURE_RETRY(read(report, &error, sizeof error)) == sizeof error;

    close(report);
    if (!failed)
        return 0;
    waitpid(child->pid, NULL, 0);
    complain("cannot run %s: %s", command, strerror(error));
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE;
}

int child_start(struct child *child, char **argv, const char *library, int terminal)
{
    sigset_t all;
    sigset_t usual;
    int report[2];

    if (pipe2(report, O_CLOEXEC) != 0)
        return complain("cannot run %s: %s", argv[0], strerror(errno));
    /* Signals wait until they can be passed on. With SIGCHLD ignored there would be no status. */
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &usual);
    sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
    *child = (struct child){.start_ns = clock_ns(CLOCK_MONOTONIC)};
    child->pid = fork();
    if (child->pid == 0) {
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &usual, NULL);
        become_command(argv, library, terminal);
        _exit(write(report[1], &errno, sizeof(int)) < 0 ? EXIT_CANNOT_EXECUTE : EXIT_FAILURE);
    }
    if (child->pid < 0)
        return complain("cannot run %s: %s", argv[0], strerror(errno));
    close(report[1]);
    name_segment(child);
    signals_relay_to(child->pid);
    sigprocmask(SIG_UNBLOCK, &all, NULL);
    return await_exec(child, report[0], argv[0]);
}

bool child_has_ended(struct child *child)
{
    siginfo_t event = {0};

    /* The relay stops while the pid is still the child's, and so cannot hit a stranger. */
    if (!child->ended &&
        waitid(P_PID, (id_t)child->pid, &event, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        event.si_pid != 0) {
        signals_relay_to(0);
        wait4(child->pid, &child->status, 0, &child->usage);
        child->end_ns = clock_ns(CLOCK_MONOTONIC);
        child->ended = true;
    }
    return child->ended;
}

bool child_open_segment(const struct child *child, struct segment *segment)
{
    struct census census = {0};
    struct problem problem;
    int directory = scan_open_directory(&problem);

    if (directory < 0)
        return false;
    enum segment_verdict verdict =
        segment_open(segment, directory, child->segment_name, &census, &problem);
    census_free(&census);
    close(directory);
    return verdict == SEGMENT_USABLE;
}

int child_pass_on_status(const struct child *child)
{
    if (WIFSIGNALED(child->status))
        signals_die_of(WTERMSIG(child->status));
    return WEXITSTATUS(child->status);
}
