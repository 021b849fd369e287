/* arenatop: picks the command, or else opens the live view. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/options.h"
#include "base/text.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "compare/compare.h"
#include "print/plain.h"
#include "view/view.h"

static const struct command {
    const char *name;
    const char *purpose;
    int (*run)(int argc, char **argv);
} commands[] = {
    {"list", "list the processes that use pyarena, and the records of dead ones", list_main},
    {"stats", "print a process's figures as text, JSON or Prometheus metrics", stats_main},
    {"sites", "name the code that holds, grows, churns or pins memory", sites_main},
    {"trim", "ask a process to give its free memory back", trim_main},
    {"export", "write the sites as a pprof profile or as folded stacks", export_main},
    {"record", "write a process's figures to a file, for replay", record_main},
    {"run", "run a command under pyarena, sum it up, and hold it to a budget", run_main},
    {"diff", "show what changed between two moments, runs or builds", diff_main},
    {"report", "write one HTML file with the diagnosis, graphs and flame graphs", report_main},
    {"compare", "time a command under pyarena and the other allocators", compare_main},
    {"serve", "offer every process's metrics over HTTP", serve_main},
    {"clean", "remove the segments of dead processes", clean_main},
};

static int print_help(void)
{
    puts("usage: arenatop [-d SECONDS] [--tree] [TARGET]\n"
         "       arenatop COMMAND [OPTIONS] ...\n\n"
         "Shows, live, the heaps of the processes that use pyarena. TARGET opens one: it is\n"
         "a pid, a name, a segment or a recording. In the view, ? lists the keys.\n\n"
         "  -d, --delay SECONDS  time between readings (default 1)\n"
         "      --tree           show processes under their parents; of a TARGET, their sum\n"
         "  -V, --version        print the version\n"
         "  -h, --help           print this text\n\n"
         "Commands, each with a --help of its own:");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        printf("  %-8s %s\n", commands[i].name, commands[i].purpose);
    return EXIT_SUCCESS;
}

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i].name) == 0)
            return &commands[i];
    return NULL;
}

/* The command that the word is a slip or two away from, or NULL. */
static const char *nearest_command(const char *word)
{
    const char *nearest = NULL;
    size_t least = strlen(word) <= 4 ? 2 : 3;

    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const bool is_start =
            strlen(word) >= 3 && strncmp(commands[i].name, word, strlen(word)) == 0;
        const size_t distance = is_start ? 1 : text_distance(word, commands[i].name);

        if (distance < least) {
            least = distance;
            nearest = commands[i].name;
        }
    }
    return nearest;
}

static int complain_of_command(const char *word, const char *remark)
{
    if (nearest_command(word) != NULL)
        return complain_usage("", "'%s' is not a command; did you mean '%s'?", word,
                              nearest_command(word));
    return complain_usage("", "'%s' is not a command%s", word, remark);
}

static int show_target(const char *target, bool as_tree, uint64_t delay_ns)
{
    static struct service service;
    int status = EXIT_SUCCESS;

    service.is_tree = as_tree;
    if (!argument_service(target, READ_EVERYTHING, &service)) {
        if (nearest_command(target) != NULL)
            inform("did you mean '%s'?", nearest_command(target));
        return EXIT_FAILURE;
    }

    struct symbols *symbols = symbols_new();

    if (!view_has_terminal(stdout) && service.is_tree)
        plain_print_service(stdout, &service, symbols);
    else if (!view_has_terminal(stdout))
        plain_print_watch(stdout, &service.head, symbols);
    else if (service.is_tree && !service.head.target.is_recording)
        status = view_run_service(&service, delay_ns);
    else
        status = view_run(&service.head, delay_ns, NULL);
    symbols_free(symbols);
    service_close(&service);
    return status;
}

static int view_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"delay", required_argument, NULL, 'd'},
        {"tree", no_argument, NULL, 't'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    const char *first = argc > 1 ? argv[1] : "";
    uint64_t delay_ns = SECOND_NS;
    bool as_tree = false;

    for (int option; (option = getopt_long(argc, argv, ":d:Vh", options, NULL)) != -1;) {
        if (option == 'V')
            return puts("arenatop " PACKAGE_VERSION) < 0;
        if (option == 'h')
            return print_help();
        if (option == 't')
            as_tree = true;
        else if (option != 'd' && *first != '-' && nearest_command(first) != NULL)
            return complain_of_command(first, "");
        else if (option != 'd')
            return option_other("", option, argv, "");
        else if (!option_delay("", optarg, &delay_ns))
            return EXIT_USAGE;
    }
    if (optind < argc && find_command(argv[optind]) != NULL)
        return complain_usage(argv[optind], "the command comes first, and its options after it");
    if (argc - optind > 1)
        return complain_of_command(argv[optind], ", and the view takes one target");
    if (optind < argc)
        return show_target(argv[optind], as_tree, delay_ns);
    optind = 0;
    if (view_has_terminal(stdout))
        return view_run_list(as_tree, delay_ns);
    return list_main(1 + as_tree, (char *[]){argv[0], as_tree ? (char[]){"--tree"} : NULL, NULL});
}

static int help_main(int argc, char **argv)
{
    char flag[] = "--help";

    if (argc < 2)
        return print_help();
    const struct command *command = find_command(argv[1]);
    return command != NULL ? command->run(2, (char *[]){argv[1], flag, NULL})
                           : complain_of_command(argv[1], "");
}

/* A file opened later must not become stdout. The stand-ins close on exec, so a command that
 * arenatop runs finds the descriptors as arenatop found them. */
static void fill_standard_descriptors(void)
{
    for (int descriptor = 0; descriptor <= 2; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", O_RDONLY | O_CLOEXEC) < 0)
            return;
}

int main(int argc, char **argv)
{
    const struct command *command = argc > 1 ? find_command(argv[1]) : NULL;

    fill_standard_descriptors();
    int status = command != NULL                            ? command->run(argc - 1, argv + 1)
                 : argc > 1 && strcmp(argv[1], "help") == 0 ? help_main(argc - 1, argv + 1)
                                                            : view_main(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout))
        return complain("cannot write the output: %s", strerror(errno));
    return status;
}
