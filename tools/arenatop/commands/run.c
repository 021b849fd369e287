#include <fcntl.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/library.h"
#include "base/options.h"
#include "base/signals.h"
#include "commands/child.h"
#include "commands/commands.h"
#include "commands/console.h"
#include "print/plain.h"
#include "print/sites_plain.h"
#include "read/scan.h"
#include "view/view.h"

static const char help[] =
    "usage: arenatop run [--live] [--quiet] [--keep] [-d SECONDS] [--] COMMAND...\n\n"
    "Runs COMMAND under pyarena, with call stacks on, and prints a summary on stderr.\n"
    "Its input, output, signals and exit status are passed on.\n\n"
    "      --live           show the live view meanwhile; with no terminal, print a\n"
    "                       line on stderr for each reading\n"
    "  -d, --delay SECONDS  time between the readings of --live (default 0.5)\n"
    "  -q, --quiet          print no summary\n"
    "      --keep           leave the segment, for stats, sites and export\n"
    "  -h, --help           print this text\n";

enum { TOP_SITES = 3 };

struct run {
    bool live;
    bool quiet;
    bool keep;
    uint64_t delay_ns;
    const char *command;

    struct child child;
    struct console console;
    struct watch watch;
    bool watching; /* The watch has a segment and a reading. */
};

static bool update_watch(struct run *run, struct read_plan plan)
{
    struct problem problem;

    if (run->watching)
        return watch_update(&run->watch, plan, &problem);
    if (!child_open_segment(&run->child, &run->watch.target.segment))
        return false;
    run->watching = watch_update(&run->watch, plan, &problem);
    if (!run->watching)
        watch_close(&run->watch);
    return run->watching;
}

static bool tend_child(void *context)
{
    struct run *run = context;

    console_pump(&run->console);
    return !child_has_ended(&run->child);
}

static void wait_under_view(struct run *run)
{
    const uint64_t patience_ns = clock_ns(CLOCK_MONOTONIC) + 2 * SECOND_NS;
    const struct guest guest = {run->console.master, &run->console.tail, tend_child, run};

    while (tend_child(run) && !update_watch(run, READ_EVERYTHING) &&
           clock_ns(CLOCK_MONOTONIC) < patience_ns)
        signals_wait(NULL, 0, clock_ns(CLOCK_MONOTONIC) + SECOND_NS / 100);
    if (update_watch(run, READ_EVERYTHING))
        view_run(&run->watch, run->delay_ns, &guest);
    console_release(&run->console);
    if (!child_has_ended(&run->child) && signals_stop_request() == 0)
        inform("%s runs on as pid %d; Ctrl-C stops it", run->command, run->child.pid);
    while (!child_has_ended(&run->child))
        console_relay(&run->console);
    console_pump(&run->console);
}

/* Whoever reads the command's output must see its end when the command closes it. */
static void let_go_of_streams(void)
{
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);

    if (nothing >= 0) {
        dup2(nothing, STDIN_FILENO);
        dup2(nothing, STDOUT_FILENO);
        close(nothing);
    }
}

static void wait_plainly(struct run *run)
{
    uint64_t next_ns = clock_ns(CLOCK_MONOTONIC) + run->delay_ns;

    let_go_of_streams();
    while (!child_has_ended(&run->child)) {
        signals_wait(NULL, 0, run->live ? next_ns : UINT64_MAX / 2);
        if (!run->live || clock_ns(CLOCK_MONOTONIC) < next_ns)
            continue;
        next_ns = clock_ns(CLOCK_MONOTONIC) + run->delay_ns;
        if (update_watch(run, READ_EVERYTHING) && run->watch.identity.state == PROCESS_RUNNING)
            plain_print_progress(stderr, &run->watch);
    }
}

static void print_ending(const struct run *run)
{
    const struct child *child = &run->child;
    char ending[64];

    if (WIFSIGNALED(child->status) && sigabbrev_np(WTERMSIG(child->status)) != NULL)
        snprintf(ending, sizeof ending, "was killed by SIG%s",
                 sigabbrev_np(WTERMSIG(child->status)));
    else if (WIFSIGNALED(child->status))
        snprintf(ending, sizeof ending, "was killed by signal %d", WTERMSIG(child->status));
    else
        snprintf(ending, sizeof ending, "exited with status %d", WEXITSTATUS(child->status));
    inform("%s %s after %s; peak RSS %s",
           run->watching ? run->watch.identity.command : run->command, ending,
           format_seconds(seconds_of(child->end_ns - child->start_ns)).text,
           format_bytes((uint64_t)child->usage.ru_maxrss * 1024).text);
}

static void sum_up(const struct run *run)
{
    print_ending(run);
    if (!run->watching) {
        inform("it left no figures: it is static or set-uid, so that LD_PRELOAD has no effect; "
               "or PYARENA_STATS is off; or it could not write to %s (PYARENA_DIR)",
               scan_directory());
        return;
    }
    plain_print_counts(stderr, &run->watch);
}

static void finish(struct run *run)
{
    const struct segment *segment = &run->watch.target.segment;
    const int status = run->child.status;

    update_watch(run, READ_EVERYTHING);
    if (!run->quiet)
        sum_up(run);
    if (!run->watching)
        return;
    /* The out-of-memory killer uses SIGKILL, and then the segment is the evidence. */
    if (!run->keep && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL))
        unlinkat(segment->directory, segment->name, 0);
    else if (!run->quiet)
        inform("'arenatop %d' shows its last state; 'arenatop clean' removes it", run->child.pid);
    watch_close(&run->watch);
}

static int run_command(struct run *run, char **argv)
{
    char library[PATH_MAX];
    struct problem problem;

    if (!library_find(library, &problem))
        return complain("%s", problem.text);
    bool with_view = run->live && (view_has_terminal(stdout) || view_has_terminal(stderr)) &&
                     console_open(&run->console);
    int failure = child_start(&run->child, argv, library, with_view ? run->console.slave : -1);
    if (failure != 0)
        return failure;
    run->command = argv[0];
    if (with_view)
        wait_under_view(run);
    else
        wait_plainly(run);
    finish(run);
    return child_pass_on_status(&run->child);
}

int run_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"live", no_argument, NULL, 'l'},  {"delay", required_argument, NULL, 'd'},
        {"quiet", no_argument, NULL, 'q'}, {"keep", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},  {0},
    };
    static struct run run = {.delay_ns = SECOND_NS / 2};

    for (int option; (option = getopt_long(argc, argv, "+:d:qh", options, NULL)) != -1;) {
        if (option == 'l')
            run.live = true;
        else if (option == 'q')
            run.quiet = true;
        else if (option == 'k')
            run.keep = true;
        else if (option != 'd')
            return option_other("run", option, argv, help);
        else if (!option_delay("run", optarg, &run.delay_ns))
            return EXIT_USAGE;
    }
    if (optind == argc)
        return complain_usage("run", "run needs a command");
    return run_command(&run, argv + optind);
}
