#include <getopt.h>
#include <stdlib.h>

#include "base/options.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "commands/report.h"
#include "print/changes.h"

static const char help[] =
    "usage: arenatop diff BEFORE [AFTER] [--tree] [-n COUNT] [--json | -o FILE.html]\n\n"
    "Shows the change in each part of the memory and in each site, biggest first. Each\n"
    "side is a pid, a name, a segment, a recording, or a moment of one: night.rec@5m,\n"
    "night.rec@-30s, night.rec@start. One recording alone is its start and its end.\n\n"
    "      --tree         with each process's descendants\n"
    "  -n, --count COUNT  sites to show; 0 is all (default 10, and all in JSON)\n"
    "      --json         print an object\n"
    "  -o, --output FILE  write it as a report\n"
    "  -h, --help         print this text\n";

enum { TEXT_SITES = 10 };

static int print_difference(struct service sides[SIDES], bool as_json, uint64_t limit)
{
    struct symbols *symbols = symbols_new();
    struct difference difference;

    difference_take(&difference, &sides[BEFORE], &sides[AFTER], symbols);
    if (as_json) {
        print_and_free(stdout, changes_json(&difference, limit == UINT64_MAX ? 0 : limit));
        putchar('\n');
    } else {
        changes_print(stdout, &difference, limit == UINT64_MAX ? TEXT_SITES : limit);
    }
    free(difference.sites);
    symbols_free(symbols);
    service_close(&sides[BEFORE]);
    service_close(&sides[AFTER]);
    return EXIT_SUCCESS;
}

int diff_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"tree", no_argument, NULL, 't'}, {"count", required_argument, NULL, 'n'},
        {"json", no_argument, NULL, 'j'}, {"output", required_argument, NULL, 'o'},
        {"help", no_argument, NULL, 'h'}, {0},
    };
    static struct service sides[SIDES];
    uint64_t limit = UINT64_MAX;
    const char *output = NULL;
    bool as_tree = false;
    bool as_json = false;

    for (int option; (option = getopt_long(argc, argv, ":n:o:h", options, NULL)) != -1;) {
        if (option == 't' || option == 'j')
            *(option == 't' ? &as_tree : &as_json) = true;
        else if (option == 'o')
            output = optarg;
        else if (option != 'n')
            return option_other("diff", option, argv, help);
        else if (!option_count("diff", optarg, &limit))
            return EXIT_USAGE;
    }
    if (argc - optind < 1 || argc - optind > SIDES)
        return complain_usage("diff", "diff needs two targets, or one recording");
    if (output != NULL && as_json)
        return complain_usage("diff", "choose one of --json and -o, which writes a report");
    if (output != NULL)
        return report_write(
            &(struct report_job){"diff", argv + optind, argc - optind, true, as_tree, output});
    if (!argument_sides(argv + optind, argc - optind, as_tree, sides))
        return EXIT_FAILURE;
    return print_difference(sides, as_json, limit);
}
