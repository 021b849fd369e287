#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "base/options.h"
#include "base/signals.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "read/request.h"

static const char help[] =
    "usage: arenatop trim TARGET [--tree] [--wait DURATION]\n\n"
    "Asks a running process to give back all the free memory that it can, and says\n"
    "what came back. It does that in one of its next calls of malloc or free.\n\n"
    "      --tree           its descendants too\n"
    "      --wait DURATION  how long to wait for an answer (default 3s)\n"
    "  -h, --help           print this text\n";

/* A process that has been asked. */
struct errand {
    uint32_t pid;
    uint64_t rss_bytes; /* Before. */
    bool is_answered;
};

static const struct watch *find_member(const struct service *service, uint32_t pid)
{
    for (size_t i = 0; i < service->count; i++) {
        if (service->members[i].watch->identity.pid == pid)
            return service->members[i].watch;
    }
    return NULL;
}

static void print_answer(const struct watch *watch, uint64_t before)
{
    const uint64_t *resident = watch->account.resident;
    const uint64_t after = watch->reading.seen.rss_bytes;

    printf("%s (pid %u) ", watch->identity.command, watch->identity.pid);
    if (before == 0 || after == 0) {
        puts("has trimmed; its RSS cannot be seen from here.");
        return;
    }
    printf("gave back %s: RSS went from %s to %s.\n", format_bytes(excess(before, after)).text,
           format_bytes(before).text, format_bytes(after).text);
    if (resident[PART_FREE] + resident[PART_LARGE_FREE] > larger(after / 4, 4 << 20))
        printf(
            "  %s is still free, in pages that live blocks share: arenatop sites %u --by pinned\n",
            format_bytes(resident[PART_FREE] + resident[PART_LARGE_FREE]).text,
            watch->identity.pid);
}

/* Returns how many are still to answer. */
static size_t collect_answers(struct service *service, struct errand *errands, size_t count)
{
    struct problem problem;
    size_t waiting = 0;

    /* A count of the pages from before the trim must not serve again. */
    for (size_t i = 0; i < service->count; i++)
        service->members[i].watch->reading.seen.survey.outcome = SURVEY_NONE;
    if (!service_update(service, READ_ACCOUNT, &problem))
        return count;
    for (struct errand *errand = errands; errand < errands + count; errand++) {
        const struct watch *watch = find_member(service, errand->pid);

        if (errand->is_answered)
            continue;
        errand->is_answered = watch == NULL || watch->identity.state != PROCESS_RUNNING ||
                              request_is_answered(&watch->reading);
        if (!errand->is_answered)
            waiting++;
        else if (watch == NULL || watch->identity.state != PROCESS_RUNNING)
            printf("Process %u has ended.\n", errand->pid);
        else
            print_answer(watch, errand->rss_bytes);
    }
    fflush(stdout);
    return waiting;
}

static int trim(struct service *service, uint64_t wait_ns)
{
    struct errand *errands = must_have(calloc(service->count, sizeof *errands));
    const uint64_t deadline_ns = clock_ns(CLOCK_MONOTONIC) + wait_ns;
    struct problem problem;
    int status = EXIT_SUCCESS;
    size_t count = 0;

    for (size_t i = 0; i < service->count; i++) {
        const struct watch *watch = service->members[i].watch;

        if (request_trim(service->head.target.segment.directory, &watch->target.segment,
                         &watch->reading, &problem))
            errands[count++] =
                (struct errand){watch->identity.pid, watch->reading.seen.rss_bytes, false};
        else
            status = complain("%s", problem.text);
    }
    for (size_t waiting = count; waiting > 0 && clock_ns(CLOCK_MONOTONIC) < deadline_ns;) {
        signals_sleep_until(smaller(clock_ns(CLOCK_MONOTONIC) + SECOND_NS / 5, deadline_ns));
        waiting = collect_answers(service, errands, count);
    }
    for (size_t i = 0; i < count; i++) {
        if (!errands[i].is_answered)
            status = complain("process %u has not answered: it is asleep, or is not allocating. "
                              "It will trim when it next does",
                              errands[i].pid);
    }
    free(errands);
    return status;
}

int trim_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"tree", no_argument, NULL, 't'},
        {"wait", required_argument, NULL, 'w'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static struct service service;
    uint64_t wait_ns = TRIM_PATIENCE_SECONDS * SECOND_NS;

    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 't')
            service.is_tree = true;
        else if (option != 'w')
            return option_other("trim", option, argv, help);
        else if (!option_delay("trim", optarg, &wait_ns))
            return EXIT_USAGE;
    }
    if (argc - optind != 1)
        return complain_usage("trim", "trim needs one target: a pid or a name");
    if (!argument_service(argv[optind], READ_ACCOUNT, &service))
        return EXIT_FAILURE;

    const int status = service.head.target.is_recording
                           ? complain("that is a recording; give a running process")
                           : trim(&service, wait_ns);

    service_close(&service);
    return status;
}
