#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "base/options.h"
#include "base/signals.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "compute/watch.h"
#include "read/file.h"
#include "read/recorder.h"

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
    const char *path;
    uint64_t count;
    uint64_t delay_ns;
    uint64_t max_size;
    bool force;

    struct watch watch;
    struct recorder recorder;
    struct buffer bytes;
    int file;
    uint64_t readings;
    uint64_t size;
    const char *ending;
};

static bool open_output(struct job *job, struct problem *problem)
{
    const struct stat *segment = &job->watch.target.segment.status;
    const bool to_stdout = strcmp(job->path, "-") == 0;
    struct stat status;

    job->file = to_stdout ? STDOUT_FILENO
                          : open(job->path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, 0600);
    if (job->file < 0 || fstat(job->file, &status) != 0)
        return problem_set(problem, "cannot write %s: %s", job->path, strerror(errno));
    if (isatty(job->file))
        return problem_set(problem, "a recording is not text; send it to a file or a pipe");
    if (status.st_dev == segment->st_dev && status.st_ino == segment->st_ino)
        return problem_set(problem, "%s is the segment itself; choose another file", job->path);
    if (to_stdout || !S_ISREG(status.st_mode) || status.st_size == 0)
        return true;
    if (!job->force)
        return problem_set(problem, "%s exists; choose another name, or give --force", job->path);
    return ftruncate(job->file, 0) == 0 ||
           problem_set(problem, "cannot empty %s: %s", job->path, strerror(errno));
}

/* Sets `ending` once the recording is complete. */
static bool write_reading(struct job *job, uint64_t time_ns, struct problem *problem)
{
    recorder_encode(&job->recorder, &job->watch.reading, time_ns, &job->bytes);
    if (job->size + job->bytes.size > job->max_size) {
        job->ending = "it reached --max-size";
        return job->readings > 0 ||
               problem_set(problem, "the first reading alone takes %s; raise --max-size",
                           format_bytes(job->bytes.size).text);
    }
    /* Only now, so that a recording that cannot begin neither makes a file nor empties one. */
    if (job->readings == 0) {
        if (!open_output(job, problem))
            return false;
        signals_catch();
    }
    if (!file_write_all(job->file, job->bytes.data, job->bytes.size))
        return problem_set(problem, "cannot write %s: %s", job->path, strerror(errno));
    job->size += job->bytes.size;
    if (++job->readings == job->count)
        job->ending = "it reached --count";
    if (job->watch.identity.state != PROCESS_RUNNING)
        job->ending =
            job->watch.identity.state == PROCESS_DIED ? "the process died" : "the process exited";
    return true;
}

static bool record(struct job *job, struct problem *problem)
{
    const uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);

    if (job->watch.target.is_recording)
        return problem_set(problem, "that is a recording already; give a pid, a name or a segment");
    if (!watch_update(&job->watch, READ_EVERYTHING, problem))
        return false;
    signal(SIGXFSZ, SIG_IGN);
    for (uint64_t now_ns = start_ns; write_reading(job, now_ns - start_ns, problem);) {
        if (job->ending != NULL)
            return true;
        if (job->readings == 1 && isatty(STDERR_FILENO))
            inform("recording %s (pid %u); Ctrl-C stops", job->watch.identity.command,
                   job->watch.identity.pid);
        now_ns = larger(now_ns + job->delay_ns, clock_ns(CLOCK_MONOTONIC));
        if (!signals_sleep_until(now_ns)) {
            job->ending = "it was asked to stop";
            now_ns = clock_ns(CLOCK_MONOTONIC);
        }
        if (!watch_update(&job->watch, READ_EVERYTHING, problem))
            break;
    }
    return false;
}

static int run_job(struct job *job, const char *target)
{
    struct problem problem;

    if (!argument_process(target, &job->watch.target))
        return EXIT_FAILURE;
    bool done = record(job, &problem);
    watch_close(&job->watch);
    recorder_free(&job->recorder);
    buffer_free(&job->bytes);
    if (!done && job->readings > 0)
        return complain("%s; the first %s readings in %s are whole", problem.text,
                        format_count(job->readings).text, job->path);
    if (!done)
        return complain("%s", problem.text);
    if (job->file != STDOUT_FILENO && close(job->file) != 0)
        return complain("cannot write %s: %s", job->path, strerror(errno));
    inform("wrote %s reading%s (%s) to %s: %s", format_count(job->readings).text,
           job->readings == 1 ? "" : "s", format_bytes(job->size).text, job->path, job->ending);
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
            job.path = optarg;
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
    if (argc - optind != 1 || job.path == NULL)
        return complain_usage("record", "record needs one target, and -o FILE");
    return run_job(&job, argv[optind]);
}
