#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/options.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "names/blame.h"
#include "print/sites_json.h"
#include "print/sites_plain.h"
#include "read/site_tables.h"

enum { TEXT_SITES = 10, TEXT_FRAMES = 4, UNSET = -1 };

static const char help[] =
    "usage: arenatop sites TARGET [--by ORDER] [--class SIZE] [--since DURATION]\n"
    "                      [--group code|stack] [--skip PATTERN] [-n COUNT]\n"
    "                      [--frames COUNT] [--tree] [--json]\n\n"
    "Ranks the code that allocates, by estimates from sampled blocks. +/- is one\n"
    "standard error.\n\n"
    "      --by live       bytes still allocated (the default)\n"
    "      --by peak       bytes held at the heap's high-water mark\n"
    "      --by growth     steady gain over time: the leak suspects\n"
    "      --by calls      allocations a second: the churn\n"
    "      --by pinned     free bytes, in pools or glibc, that its blocks keep resident\n"
    "      --class SIZE    only the size class that serves SIZE bytes, or 'large'\n"
    "      --since TIME    only what was allocated or gained in the last 30s, 5m, 2h\n"
    "      --group code    a row for each line that is blamed (the default for text)\n"
    "      --group stack   a row for each call stack (the default for JSON)\n"
    "      --skip PATTERN  never blame these functions, files or modules: 'pool_*'\n"
    "  -n, --count COUNT   sites to show; 0 is all (default 10, and all in JSON)\n"
    "      --frames COUNT  frames of each; 0 is all (default 4, and all in JSON)\n"
    "      --tree          merge the sites of the process's descendants\n"
    "      --json          print an array, best first\n"
    "  -h, --help          print this text\n\n"
    "A row is blamed on its innermost frame that is your own code. ARENATOP_SKIP\n"
    "lists more patterns, and ARENATOP_DEBUG_PATH more directories of debug files.\n";

static bool class_option(const char *text, int *size_class)
{
    uint64_t size;

    *size_class = PA_SITE_LARGE;
    if (strcasecmp(text, "large") == 0)
        return true;
    if (!size_parse(text, &size)) {
        complain_usage("sites", "--class takes a size in bytes, such as 64, or 'large', not '%s'",
                       text);
        return false;
    }
    if (size <= (uint64_t)PA_SEGMENT_CLASSES * PA_SEGMENT_CLASS_STEP)
        *size_class = (int)((size - 1) / PA_SEGMENT_CLASS_STEP);
    return true;
}

static bool since_option(const char *text, double *seconds)
{
    if (duration_parse(text, seconds) && *seconds > 0)
        return true;
    complain_usage("sites", "--since takes a duration, such as 30s, 5m or 2h, not '%s'", text);
    return false;
}

static bool group_option(const char *text, int *by_code)
{
    *by_code = strcmp(text, "code") == 0;
    if (*by_code || strcmp(text, "stack") == 0)
        return true;
    complain_usage("sites", "--group takes code or stack, not '%s'", text);
    return false;
}

static int show(struct service *service, struct site_request request, double since, bool json)
{
    const uint64_t now_ns = service->head.reading.seen.time_ns;

    if (request.site_limit == (uint64_t)UNSET)
        request.site_limit = json ? 0 : TEXT_SITES;
    if (request.frame_limit == (uint64_t)UNSET)
        request.frame_limit = json ? 0 : TEXT_FRAMES;
    if (since > 0 && since < seconds_of(now_ns))
        request.query.since_ns = now_ns - (uint64_t)(since * (double)SECOND_NS);
    request.query.symbols = symbols_new();
    (json ? sites_print_json : sites_print)(stdout, service->readings, &request);
    symbols_free(request.query.symbols);
    service_close(service);
    return EXIT_SUCCESS;
}

int sites_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"by", required_argument, NULL, 'b'},
        {"class", required_argument, NULL, 'c'},
        {"since", required_argument, NULL, 's'},
        {"group", required_argument, NULL, 'g'},
        {"skip", required_argument, NULL, 'k'},
        {"count", required_argument, NULL, 'n'},
        {"frames", required_argument, NULL, 'f'},
        {"json", no_argument, NULL, 'j'},
        {"tree", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static struct service service;
    struct site_request request = {
        {.size_class = SITE_ANY_CLASS}, (uint64_t)UNSET, (uint64_t)UNSET};
    double since = 0;
    int by_code = UNSET;
    bool json = false;
    bool valid = true;

    for (int option; valid && (option = getopt_long(argc, argv, ":n:h", options, NULL)) != -1;) {
        if (option == 'b')
            valid = argument_order("sites", optarg, &request.query.order);
        else if (option == 'c')
            valid = class_option(optarg, &request.query.size_class);
        else if (option == 's')
            valid = since_option(optarg, &since);
        else if (option == 'g')
            valid = group_option(optarg, &by_code);
        else if (option == 'k')
            blame_skip(optarg);
        else if (option == 'n')
            valid = option_count("sites", optarg, &request.site_limit);
        else if (option == 'f')
            valid = option_count("sites", optarg, &request.frame_limit);
        else if (option == 'j')
            json = true;
        else if (option == 't')
            service.is_tree = true;
        else
            return option_other("sites", option, argv, help);
    }
    if (!valid)
        return EXIT_USAGE;
    if (argc - optind != 1)
        return complain_usage("sites", "name one target: a pid, a name, a segment or a recording");
    if (since > 0 && (request.query.order == SITE_BY_PEAK || request.query.order == SITE_BY_CALLS))
        return complain_usage("sites", "--since goes with --by live, growth or pinned");
    request.query.by_code = by_code == UNSET ? !json : by_code;
    if (!argument_service(argv[optind], READ_SITES, &service))
        return EXIT_FAILURE;
    return show(&service, request, since, json);
}
