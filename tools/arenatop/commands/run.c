#include <fcntl.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/library.h"
#include "base/number.h"
#include "base/options.h"
#include "base/signals.h"
#include "commands/child.h"
#include "commands/commands.h"
#include "commands/console.h"
#include "commands/harvest.h"
#include "commands/results.h"
#include "print/plain.h"
#include "print/summary.h"
#include "read/scan.h"
#include "view/view.h"

static const char help[] =
    "usage: arenatop run [OPTIONS] [--] COMMAND...\n\n"
    "Runs COMMAND under pyarena, and sums up it and its children on stderr: each one's\n"
    "peak and who held it, then what was left at exit and by whom. Its input, output,\n"
    "signals and exit status are passed on.\n\n"
    "      --exact          count every block, and not a sample; slower\n"
    "      --max-peak SIZE  exit with 3 if a process held more than SIZE at once\n"
    "      --max-left SIZE  likewise, if it left more at exit; 0 needs --exact\n"
    "      --max-rss SIZE   likewise, if its RSS went higher\n"
    "  -o, --output FILE    save the run as a recording\n"
    "      --json FILE      save the summary as JSON; - is stdout\n"
    "      --live           show the live view meanwhile; with no terminal, print a\n"
    "                       line on stderr for each reading\n"
    "  -d, --delay SECONDS  time between the readings of --live and -o (default 0.5)\n"
    "  -q, --quiet          print no summary\n"
    "      --keep           leave the segment, for stats, sites and export\n"
    "  -h, --help           print this text\n";

#define SHORTEST_PAUSE_NS (SECOND_NS / 50)
#define HARVEST_PAUSE_NS (SECOND_NS / 10)

enum { EXIT_OVER_BUDGET = 3 };

struct run {
    bool live;
    bool quiet;
    bool keep;
    uint64_t delay_ns;
    char **command;
    struct results results;

    struct child child;
    struct console console;
    struct harvest harvest;
    struct run_sum sum;
    struct watch watch;
    bool watching;    /* The watch has a segment and a reading. */
    bool has_own_dir; /* PYARENA_DIR is not the user's. */
};

static bool update_watch(struct run *run)
{
    struct problem problem;

    if (run->watching)
        return watch_update(&run->watch, READ_EVERYTHING, &problem);
    if (!child_open_segment(&run->child, &run->watch.target.segment))
        return false;
    run->watching = watch_update(&run->watch, READ_EVERYTHING, &problem);
    if (!run->watching)
        watch_close(&run->watch);
    return run->watching;
}

static void collect(struct run *run)
{
    harvest_gather(&run->harvest, &run->sum, (uint32_t)run->child.pid);
    if (run->watching)
        results_record(&run->results, &run->watch);
}

static bool tend_child(void *context)
{
    struct run *run = context;

    console_pump(&run->console);
    collect(run);
    return !child_has_ended(&run->child);
}

static void wait_under_view(struct run *run)
{
    const uint64_t patience_ns = clock_ns(CLOCK_MONOTONIC) + 2 * SECOND_NS;
    const struct guest guest = {run->console.master, &run->console.tail, tend_child, run};

    while (tend_child(run) && !update_watch(run) && clock_ns(CLOCK_MONOTONIC) < patience_ns)
        signals_wait(NULL, 0, clock_ns(CLOCK_MONOTONIC) + SECOND_NS / 100);
    if (update_watch(run))
        view_run(&run->watch, run->delay_ns, &guest);
    console_release(&run->console);
    if (!child_has_ended(&run->child) && signals_stop_request() == 0)
        inform("%s runs on as pid %d; Ctrl-C stops it", *run->command, run->child.pid);
    for (uint64_t next_ns = 0; !child_has_ended(&run->child);) {
        console_relay(&run->console);
        if (clock_ns(CLOCK_MONOTONIC) >= next_ns && update_watch(run)) {
            next_ns = clock_ns(CLOCK_MONOTONIC) + run->delay_ns;
            collect(run);
        }
    }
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

/* A recording starts with readings close together, so that a short run has some. */
static uint64_t time_of_next_reading(const struct run *run)
{
    const uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);

    if (run->live)
        return now_ns + run->delay_ns;
    if (run->results.tape.path == NULL)
        return UINT64_MAX;
    return now_ns +
           smaller(larger((now_ns - run->child.start_ns) / 20, SHORTEST_PAUSE_NS), run->delay_ns);
}

static void wait_plainly(struct run *run)
{
    uint64_t next_ns = time_of_next_reading(run);

    let_go_of_streams();
    for (;;) {
        signals_wait(NULL, 0, smaller(next_ns, clock_ns(CLOCK_MONOTONIC) + HARVEST_PAUSE_NS));
        if (child_has_ended(&run->child))
            return;
        if (clock_ns(CLOCK_MONOTONIC) >= next_ns) {
            if (update_watch(run) && run->live && run->watch.identity.state == PROCESS_RUNNING)
                plain_print_progress(stderr, &run->watch);
            next_ns = time_of_next_reading(run);
        }
        collect(run);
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
           run->watching ? run->watch.identity.command : *run->command, ending,
           format_seconds(seconds_of(child->end_ns - child->start_ns)).text,
           format_bytes((uint64_t)child->usage.ru_maxrss * 1024).text);
}

static void sum_up(const struct run *run)
{
    print_ending(run);
    if (!run->watching)
        inform("it left no figures: it is static or set-uid, so that LD_PRELOAD has no effect; "
               "or PYARENA_STATS is off; or it could not write to %s (PYARENA_DIR)",
               scan_directory());
    summary_print(stderr, &run->sum);
}

static void dispose_of_segment(struct run *run)
{
    const struct segment *segment = &run->watch.target.segment;
    const int status = run->child.status;

    /* The out-of-memory killer uses SIGKILL, and then the segment is the evidence. */
    if (!run->keep && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL))
        unlinkat(segment->directory, segment->name, 0);
    else if (!run->quiet && run->has_own_dir)
        inform("'arenatop %s/%s' shows its last state", scan_directory(), segment->name);
    else if (!run->quiet)
        inform("'arenatop %d' shows its last state; 'arenatop clean' removes it", run->child.pid);
}

static int status_of_budgets(const struct run_sum *sum)
{
    int status = EXIT_SUCCESS;

    for (const struct budget *budget = sum->budgets; budget < sum->budgets + BUDGETS; budget++) {
        if (budget->is_set && budget->result == BUDGET_EXCEEDED)
            return EXIT_OVER_BUDGET;
        if (budget->is_set && budget->result == BUDGET_UNKNOWN)
            status = EXIT_FAILURE;
    }
    return status;
}

/* Returns the status to exit with if the command has succeeded. */
static int finish(struct run *run)
{
    const uint64_t rss_bytes = (uint64_t)run->child.usage.ru_maxrss * 1024;

    update_watch(run);
    run->sum.head = run->watching ? &run->watch : NULL;
    harvest_close(&run->harvest, &run->sum);
    run_sum_finish(&run->sum, WIFSIGNALED(run->child.status), rss_bytes);
    if (!run->quiet)
        sum_up(run);
    summary_print_budgets(stderr, &run->sum);

    const bool is_saved = results_finish(&run->results, &run->sum, &run->child, run->command,
                                         run->watching ? &run->watch : NULL);
    const int status = status_of_budgets(&run->sum);

    if (run->watching) {
        dispose_of_segment(run);
        watch_close(&run->watch);
    }
    roster_free(&run->sum.others);
    symbols_free(run->sum.symbols);
    return status == EXIT_SUCCESS && !is_saved ? EXIT_FAILURE : status;
}

/* A segment's share of a container's /dev/shm holds too few sites for an exact count. */
static bool move_to_more_room(void)
{
    const char *temporary = getenv("TMPDIR");
    struct statvfs filesystem;

    return getenv("PYARENA_DIR") == NULL && statvfs(scan_directory(), &filesystem) == 0 &&
           filesystem.f_blocks * filesystem.f_frsize < UINT64_C(4) << 30 &&
           setenv("PYARENA_DIR", temporary != NULL && *temporary == '/' ? temporary : "/tmp", 1) ==
               0;
}

static int run_command(struct run *run)
{
    char library[PATH_MAX];
    struct problem problem;

    run->sum.symbols = symbols_new();
    run->sum.wants_left = run->results.json_path != NULL;
    if (!library_find(library, &problem) || !results_open(&run->results, &problem))
        return complain("%s", problem.text);
    run->has_own_dir = run->sum.wants_exact && !run->keep && !run->live && move_to_more_room();
    harvest_open(&run->harvest);
    if (setenv("PYARENA_RUN_DIR", run->harvest.path, 1) != 0 ||
        (run->sum.wants_exact && setenv("PYARENA_EXACT", "on", 1) != 0))
        must_have(NULL);

    bool with_view = run->live && (view_has_terminal(stdout) || view_has_terminal(stderr)) &&
                     console_open(&run->console);
    int status =
        child_start(&run->child, run->command, library, with_view ? run->console.slave : -1);
    if (status != 0) {
        harvest_close(&run->harvest, &run->sum);
        results_abandon(&run->results);
        return status;
    }
    (with_view ? wait_under_view : wait_plainly)(run);
    status = finish(run);
    return run->child.status == 0 ? status : child_pass_on_status(&run->child);
}

static bool budget_option(const char *text, struct budget *budget)
{
    char *unit;

    budget->is_set = true;
    budget->limit = 0;
    return (strtod(text, &unit) == 0 && unit != text && unit[strspn(unit, " kKmMgGiBb")] == '\0') ||
           option_size("run", text, &budget->limit);
}

int run_main(int argc, char **argv)
{
    enum { FIRST_BUDGET = 1000 };
    static const struct option options[] = {
        {"exact", no_argument, NULL, 'e'},
        {"max-peak", required_argument, NULL, FIRST_BUDGET + BUDGET_PEAK},
        {"max-left", required_argument, NULL, FIRST_BUDGET + BUDGET_LEFT},
        {"max-rss", required_argument, NULL, FIRST_BUDGET + BUDGET_RSS},
        {"output", required_argument, NULL, 'o'},
        {"json", required_argument, NULL, 'j'},
        {"live", no_argument, NULL, 'l'},
        {"delay", required_argument, NULL, 'd'},
        {"quiet", no_argument, NULL, 'q'},
        {"keep", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static struct run run = {.delay_ns = SECOND_NS / 2};
    bool valid = true;

    for (int option;
         valid && (option = getopt_long(argc, argv, "+:o:d:qh", options, NULL)) != -1;) {
        run.sum.wants_exact |= option == 'e';
        run.live |= option == 'l';
        run.quiet |= option == 'q';
        run.keep |= option == 'k';
        if (option >= FIRST_BUDGET)
            valid = budget_option(optarg, &run.sum.budgets[option - FIRST_BUDGET]);
        else if (option == 'o' || option == 'j')
            *(option == 'o' ? &run.results.tape.path : &run.results.json_path) = optarg;
        else if (option == 'd')
            valid = option_delay("run", optarg, &run.delay_ns);
        else if (strchr("elqk", option) == NULL)
            return option_other("run", option, argv, help);
    }
    if (!valid)
        return EXIT_USAGE;
    if (run.results.json_path != NULL && strncmp(run.results.json_path, "--", 2) == 0)
        return complain_usage("run", "--json needs a file, or - for stdout");
    if (optind == argc)
        return complain_usage("run", "run needs a command");
    run.command = argv + optind;
    return run_command(&run);
}
