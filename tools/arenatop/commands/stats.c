#include <getopt.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/options.h"
#include "base/signals.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "print/json.h"
#include "print/plain.h"
#include "print/prometheus.h"

static const char help[] =
    "usage: arenatop stats TARGET [--tree] [--json|--prometheus] [-n COUNT]\n"
    "                      [-d SECONDS]\n\n"
    "Prints the figures of a pid, a name, a segment or a recording. A name that a\n"
    "family of processes shares gives their sum. It stops early when the process\n"
    "ends. Of a recording it prints the last reading or, with -n or -d, the readings\n"
    "from the first on.\n\n"
    "      --tree           sum the process and its descendants\n"
    "      --json           print one object a line\n"
    "      --prometheus     print Prometheus's text format\n"
    "  -n, --count COUNT    readings to print; 0 is no limit (default 1, or 0 with -d)\n"
    "  -d, --delay SECONDS  time between readings (default 1)\n"
    "  -h, --help           print this text\n";

enum format { FORMAT_TEXT, FORMAT_JSON, FORMAT_PROMETHEUS };

struct request {
    enum format format;
    bool repeats;
    uint64_t count;
    uint64_t delay_ns; /* 0 if not given. */
    struct symbols *symbols;
};

static void print_service(const struct request *request, const struct service *service)
{
    if (request->format == FORMAT_JSON)
        json_print_service(stdout, service, request->symbols);
    else if (request->format == FORMAT_PROMETHEUS)
        prometheus_print_service(stdout, service);
    else
        plain_print_service(stdout, service, request->symbols);
}

/* Returns whether more is wanted. A recorded run is its first process, unless --tree is given. */
static bool print_reading(const struct request *request, const struct service *service,
                          uint64_t number)
{
    const struct watch *watch = &service->head;

    if (number > 1 && request->format != FORMAT_JSON)
        putchar('\n');
    if (service->is_tree)
        print_service(request, service);
    else if (request->format == FORMAT_JSON)
        json_print_watch(stdout, watch, request->symbols);
    else if (request->format == FORMAT_PROMETHEUS)
        prometheus_print_process(stdout, &watch->identity, &watch->account);
    else
        plain_print_watch(stdout, watch, request->symbols);
    return fflush(stdout) == 0 && request->repeats && number != request->count;
}

static bool follow(const struct request *request, struct service *service, struct problem *problem)
{
    uint64_t next_ns = clock_ns(CLOCK_MONOTONIC);

    for (uint64_t number = 1; service_update(service, READ_EVERYTHING, problem); number++) {
        if (!print_reading(request, service, number) || service->head.target.is_recording ||
            service->head.identity.state != PROCESS_RUNNING)
            return true;
        next_ns = larger(next_ns + (request->delay_ns != 0 ? request->delay_ns : SECOND_NS),
                         clock_ns(CLOCK_MONOTONIC));
        signals_sleep_until(next_ns);
    }
    return false;
}

static bool replay(const struct request *request, struct service *service, struct problem *problem)
{
    struct watch *watch = &service->head;
    const struct recording *recording = &watch->target.recording;
    uint64_t next_ns = 0;
    uint64_t number = 0;

    for (size_t frame = 0; frame <= watch->target.frame; frame++) {
        if (recording->frames[frame].time_ns < next_ns && frame < watch->target.frame)
            continue;
        if (!watch_seek(watch, frame, problem))
            return false;
        if (!print_reading(request, service, ++number))
            break;
        next_ns += request->delay_ns;
    }
    return true;
}

static int print_target(struct request *request, struct service *service, const char *target)
{
    struct problem problem;

    if (!argument_target(target, &service->head.target))
        return EXIT_FAILURE;
    request->symbols = symbols_new();

    const bool replays = service->head.target.is_recording && request->repeats && !service->is_tree;
    const bool done = (replays ? replay : follow)(request, service, &problem);

    symbols_free(request->symbols);
    service_close(service);
    return done ? EXIT_SUCCESS : complain("%s", problem.text);
}

int stats_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"prometheus", no_argument, NULL, 'p'},
        {"count", required_argument, NULL, 'n'},
        {"delay", required_argument, NULL, 'd'},
        {"tree", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static struct service service;
    struct request request = {0};

    for (int option; (option = getopt_long(argc, argv, ":n:d:h", options, NULL)) != -1;) {
        if (option == 'j' || option == 'p') {
            const enum format format = option == 'j' ? FORMAT_JSON : FORMAT_PROMETHEUS;

            if (request.format != FORMAT_TEXT && request.format != format)
                return complain_usage("stats", "choose one of --json and --prometheus");
            request.format = format;
        } else if (option == 'n' || option == 'd') {
            request.repeats = true;
            if (!(option == 'n' ? option_count("stats", optarg, &request.count)
                                : option_delay("stats", optarg, &request.delay_ns)))
                return EXIT_USAGE;
        } else if (option == 't') {
            service.is_tree = true;
        } else {
            return option_other("stats", option, argv, help);
        }
    }
    if (argc - optind != 1)
        return complain_usage("stats", "stats needs one target: a pid, a name or a file");
    return print_target(&request, &service, argv[optind]);
}
