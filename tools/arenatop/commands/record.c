#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "base/options.h"
#include "base/signals.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "commands/tape.h"

static const char help[] =
    "usage: arenatop record TARGET -o FILE [-n COUNT] [-d SECONDS] [--max-size SIZE]\n\n"
    "Writes readings of a process to FILE, until the process ends or you press Ctrl-C.\n"
    "'arenatop FILE' replays them.\n\n"
    "  -o, --output FILE    where to write; - is stdout\n"
    "  -n, --count COUNT    stop after this many readings (default 0, no limit)\n"
    "  -d, --delay SECONDS  time between readings (default 1)\n"
    "      --max-size SIZE  stop before the file grows past SIZE, such as 10M\n"
    "  -f, --force          replace FILE if it is not empty\n"
    "  -h, --help           print this text\n";

struct job {
    uint64_t count;
    uint64_t delay_ns;
    uint64_t max_size;
    bool force;

    struct watch watch;
    struct tape tape;
    const char *ending;
};

static bool open_output(struct job *job, struct problem *problem)
{
    if (target_is_file(&job->watch.target, job->tape.path))
        return problem_set(problem, "%s is the segment itself; choose another file",
                           job->tape.path);
    signals_catch();
    return tape_open(&job->tape, job->force ? OVERWRITE_ANYTHING : OVERWRITE_NOTHING, problem);
}

/* Sets `ending` once the recording is complete. */
static bool write_reading(struct job *job, uint64_t now_ns, struct problem *problem)
{
    struct tape *tape = &job->tape;

    tape_encode(tape, &job->watch.reading, now_ns);
    if (tape->size + tape->bytes.size > job->max_size) {
        job->ending = "it reached --max-size";
        return tape->readings > 0 ||
               problem_set(problem, "the first reading alone takes %s; raise --max-size",
                           format_bytes(tape->bytes.size).text);
    }
    /* Only now, so that a recording that cannot begin makes no file. */
    if ((tape->readings == 0 && !open_output(job, problem)) || !tape_write(tape, problem))
        return false;
    if (tape->readings == job->count)
        job->ending = "it reached --count";
    if (job->watch.identity.state != PROCESS_RUNNING)
        job->ending =
            job->watch.identity.state == PROCESS_DIED ? "the process died" : "the process exited";
    return true;
}

static bool record(struct job *job, struct problem *problem)
{
    uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);

    if (job->watch.target.is_recording)
        return problem_set(problem, "that is a recording already; give a pid, a name or a segment");
    while (watch_update(&job->watch, READ_EVERYTHING, problem) &&
           write_reading(job, now_ns, problem)) {
        if (job->ending != NULL)
            return true;
        if (job->tape.readings == 1 && isatty(STDERR_FILENO))
            inform("recording %s (pid %u); Ctrl-C stops", job->watch.identity.command,
                   job->watch.identity.pid);
        now_ns = larger(now_ns + job->delay_ns, clock_ns(CLOCK_MONOTONIC));
        if (!signals_sleep_until(now_ns)) {
            job->ending = "it was asked to stop";
            now_ns = clock_ns(CLOCK_MONOTONIC);
        }
    }
    return false;
}

static int run_job(struct job *job, const char *target)
{
    struct tape *tape = &job->tape;
    struct problem problem;
    struct problem closing;

    if (!argument_process(target, &job->watch.target))
        return EXIT_FAILURE;
    tape->symbols = symbols_new();

    const bool done = record(job, &problem);
    const bool closed = tape_close(tape, &closing);

    watch_close(&job->watch);
    symbols_free(tape->symbols);
    if (!done && tape->readings > 0)
        return complain("%s; the first %s readings in %s are whole", problem.text,
                        format_count(tape->readings).text, tape->path);
    if (!done || !closed)
        return complain("%s", done ? closing.text : problem.text);
    inform("wrote %s reading%s (%s) to %s: %s", format_count(tape->readings).text,
           tape->readings == 1 ? "" : "s", format_bytes(tape->size).text, tape->path, job->ending);
    return EXIT_SUCCESS;
}

int record_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},
        {"count", required_argument, NULL, 'n'},
        {"delay", required_argument, NULL, 'd'},
        {"max-size", required_argument, NULL, 'm'},
        {"force", no_argument, NULL, 'f'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static struct job job = {.delay_ns = SECOND_NS, .max_size = UINT64_MAX};
    bool valid = true;

    for (int option;
         valid && (option = getopt_long(argc, argv, ":o:n:d:fh", options, NULL)) != -1;) {
        if (option == 'o')
            job.tape.path = optarg;
        else if (option == 'f')
            job.force = true;
        else if (option == 'n')
            valid = option_count("record", optarg, &job.count);
        else if (option == 'd')
            valid = option_delay("record", optarg, &job.delay_ns);
        else if (option == 'm')
            valid = option_size("record", optarg, &job.max_size);
        else
            return option_other("record", option, argv, help);
    }
    if (!valid)
        return EXIT_USAGE;
    if (argc - optind != 1 || job.tape.path == NULL)
        return complain_usage("record", "record needs one target, and -o FILE");
    return run_job(&job, argv[optind]);
}
