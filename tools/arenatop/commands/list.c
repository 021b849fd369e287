#include <getopt.h>
#include <stdlib.h>

#include "base/options.h"
#include "commands/commands.h"
#include "print/json.h"
#include "print/plain.h"
#include "read/scan.h"

static const char help[] =
    "usage: arenatop list [--tree] [--json]\n\n"
    "Lists the processes that use pyarena, and the records that dead ones have left.\n\n"
    "      --tree  put each process under its parent\n"
    "      --json  print an array of objects\n"
    "  -h, --help  print this text\n";

static void mention_the_unseen(const struct roster *roster)
{
    if (roster->forbidden > 0)
        inform("no permission to read %u segment%s of other users; run as root to see all",
               roster->forbidden, roster->forbidden == 1 ? "" : "s");
    if (roster->unusable == 1)
        inform("skipped %s", roster->obstacle.text);
    else if (roster->unusable > 1)
        inform("skipped %u files, such as %s", roster->unusable, roster->obstacle.text);
}

static void print_roster(const struct roster *roster, bool as_tree, bool as_json)
{
    struct relative *rows =
        (as_tree ? family_arrange : family_line_up)(roster->members, roster->count);
    struct symbols *symbols = symbols_new();

    if (as_json)
        json_print_list(stdout, rows, roster->count, symbols);
    else
        plain_print_list(stdout, rows, roster->count);
    symbols_free(symbols);
    free(rows);
}

int list_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"tree", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct roster roster = {.with_trends = true};
    struct problem problem;
    bool as_json = false;
    bool as_tree = false;

    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option != 'j' && option != 't')
            return option_other("list", option, argv, help);
        *(option == 'j' ? &as_json : &as_tree) = true;
    }
    if (optind < argc)
        return complain_usage("list", "list takes no target; for one process, use stats");
    if (!roster_update(&roster, &problem))
        return complain("%s", problem.text);
    print_roster(&roster, as_tree, as_json);
    fflush(stdout);
    if (!as_json && roster.count + roster.forbidden == 0)
        inform("no process has a segment in %s; start one with 'arenatop run -- COMMAND' or "
               "LD_PRELOAD=libpyarena.so",
               scan_directory());
    mention_the_unseen(&roster);
    roster_free(&roster);
    return EXIT_SUCCESS;
}
