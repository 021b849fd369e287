/* Reads the command line, and picks the entrants. */
#include "compare/compare.h"

#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/options.h"
#include "base/signals.h"
#include "compare/results.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-._"

enum { DEFAULT_RUNS = 6, DEFAULT_ROUNDS = 2, MOST_RUNS = 100000, MOST_ALLOCATORS = 32 };
enum { GO_ON = -1 }; /* In place of an exit status. */

static const char help[] =
    "usage: arenatop compare [OPTIONS] -- COMMAND...\n"
    "Times COMMAND under glibc, jemalloc and pyarena, and under mimalloc and tcmalloc\n"
    "where they are installed. Its output is discarded.\n"
    "\n"
    "  -n, --runs N           counted runs for each allocator (6)\n"
    "      --rounds N         share the runs among N turns for each allocator (2)\n"
    "      --warmup N         uncounted runs at the start of each turn (1)\n"
    "  -a, --allocators LIST  compare only these, as in glibc,pyarena; the first is\n"
    "                         the baseline\n"
    "      --add NAME=BASE    one more allocator; BASE is a built-in one or a library\n"
    "      --env VAR=VALUE    a setting for the latest --add\n"
    "      --check-output     fail a run whose output differs from the first run's\n"
    "      --ignore-status    count runs that exit with a status other than 0\n"
    "      --json             print one JSON object\n"
    "\n"
    "  arenatop compare --runs 10 -- sort big.txt\n"
    "  arenatop compare --add thp=jemalloc --env MALLOC_CONF=thp:always -- ./program\n";

struct request {
    struct contest contest;
    struct allocator known[MOST_ALLOCATORS]; /* The built-in ones, then the added. */
    size_t built_in_count;
    size_t known_count;
    char *chosen; /* The list of --allocators, or NULL. */
    bool json;
};

static const struct allocator *find_known(const struct request *request, const char *name)
{
    for (size_t i = 0; i < request->known_count; i++)
        if (strcmp(request->known[i].name, name) == 0)
            return &request->known[i];
    return NULL;
}

static int add_allocator(struct request *request, char *definition)
{
    const size_t length = strspn(definition, NAME_CHARACTERS);

    if (length == 0 || definition[length] != '=' || definition[length + 1] == '\0')
        return complain_usage(
            "compare", "--add takes NAME=BASE, with letters, digits and +-._ in NAME, not '%s'",
            definition);
    definition[length] = '\0';
    if (find_known(request, definition) != NULL)
        return complain_usage("compare", "there is an allocator named %s already", definition);
    if (request->known_count == MOST_ALLOCATORS)
        return complain_usage("compare", "there is room for %d allocators", MOST_ALLOCATORS);
    request->known[request->known_count++] =
        (struct allocator){.name = definition, .base = definition + length + 1};
    return GO_ON;
}

static int add_setting(struct request *request, char *setting)
{
    struct allocator *latest = &request->known[request->known_count - 1];

    if (request->known_count == request->built_in_count)
        return complain_usage("compare", "--env must follow an --add; to set a variable for every "
                                         "allocator, set it for arenatop");
    if (*setting == '=' || strchr(setting, '=') == NULL)
        return complain_usage("compare", "--env takes VAR=VALUE, not '%s'", setting);
    if (latest->setting_count == ALLOCATOR_SETTINGS)
        return complain_usage("compare", "an allocator takes %d settings", ALLOCATOR_SETTINGS);
    latest->settings[latest->setting_count++] = setting;
    return GO_ON;
}

static int read_count(const char *option, unsigned least, uint64_t *count)
{
    if (!option_count("compare", optarg, count))
        return EXIT_USAGE;
    if (*count < least || *count > MOST_RUNS)
        return complain_usage("compare", "%s must be from %u to %d", option, least, MOST_RUNS);
    return GO_ON;
}

static int read_option(struct request *request, int option, char **argv)
{
    switch (option) {
    case 'n':
        return read_count("--runs", 1, &request->contest.runs);
    case 'R':
        return read_count("--rounds", 1, &request->contest.rounds);
    case 'W':
        return read_count("--warmup", 0, &request->contest.warmups);
    case 'A':
        return add_allocator(request, optarg);
    case 'E':
        return add_setting(request, optarg);
    case 'a':
        request->chosen = optarg;
        return GO_ON;
    case 'C':
        request->contest.check_output = true;
        return GO_ON;
    case 'I':
        request->contest.ignore_status = true;
        return GO_ON;
    case 'J':
        request->json = true;
        return GO_ON;
    default:
        return option_other("compare", option, argv, help);
    }
}

static int read_options(struct request *request, int argc, char **argv)
{
    static const struct option options[] = {
        {"runs", required_argument, NULL, 'n'},
        {"rounds", required_argument, NULL, 'R'},
        {"warmup", required_argument, NULL, 'W'},
        {"allocators", required_argument, NULL, 'a'},
        {"add", required_argument, NULL, 'A'},
        {"env", required_argument, NULL, 'E'},
        {"check-output", no_argument, NULL, 'C'},
        {"ignore-status", no_argument, NULL, 'I'},
        {"json", no_argument, NULL, 'J'},
        {"help", no_argument, NULL, 'h'},
        {NULL, 0, NULL, 0},
    };

    for (int option; (option = getopt_long(argc, argv, "+:n:a:h", options, NULL)) != -1;) {
        const int status = read_option(request, option, argv);

        if (status != GO_ON)
            return status;
    }
    if (optind == argc)
        return complain_usage("compare", "name a command, as in: arenatop compare -- ./program");
    request->contest.command = argv + optind;
    request->contest.rounds = smaller(request->contest.rounds, request->contest.runs);
    return GO_ON;
}

static bool enter(struct contest *contest, const struct allocator *allocator,
                  struct problem *problem)
{
    struct entrant *entrant = &contest->entrants[contest->entrant_count];

    entrant->allocator = *allocator;
    if (!allocator_locate(&entrant->allocator, problem))
        return false;
    contest->entrant_count++;
    return true;
}

static int enter_chosen(struct request *request)
{
    bool entered[MOST_ALLOCATORS] = {false};
    struct problem problem;

    for (char *rest = request->chosen, *name; (name = strtok_r(rest, ", ", &rest)) != NULL;) {
        const struct allocator *allocator = find_known(request, name);

        if (allocator == NULL)
            return complain_usage("compare",
                                  "there is no allocator '%s'; choose among glibc, jemalloc, "
                                  "mimalloc, tcmalloc, pyarena and those of --add",
                                  name);
        if (entered[allocator - request->known])
            return complain_usage("compare", "--allocators names %s twice", name);
        entered[allocator - request->known] = true;
        if (!enter(&request->contest, allocator, &problem))
            return complain("%s", problem.text);
    }
    if (request->contest.entrant_count == 0)
        return complain_usage("compare", "--allocators names no allocator");
    return GO_ON;
}

/* Only the built-in peers may be missing. */
static int enter_installed(struct request *request)
{
    struct problem problem;

    for (size_t i = 0; i < request->known_count; i++) {
        const struct allocator *allocator = &request->known[i];

        if (enter(&request->contest, allocator, &problem))
            continue;
        if (i >= request->built_in_count || strcmp(allocator->name, "pyarena") == 0)
            return complain("%s", problem.text);
        if (allocator_is_expected(allocator))
            complain("%s; going on without it", problem.text);
    }
    return GO_ON;
}

static int hold(struct request *request)
{
    struct contest *contest = &request->contest;
    struct problem problem;

    signals_catch();
    if (!contest_hold(contest, &problem))
        return complain("%s", problem.text);
    if (request->json)
        results_print_json(contest);
    else
        results_print_table(contest);
    if (signals_stop_request() != 0)
        signals_die_of(signals_stop_request());
    if (fflush(stdout) != 0 || ferror(stdout))
        return complain("cannot write the results: %s", strerror(errno));
    for (size_t i = 0; i < contest->entrant_count; i++)
        if (contest->entrants[i].standing != STANDING_OK)
            return EXIT_FAILURE;
    return EXIT_SUCCESS;
}

int compare_main(int argc, char **argv)
{
    static struct entrant entrants[MOST_ALLOCATORS];
    static struct request request;

    request.contest = (struct contest){
        .runs = DEFAULT_RUNS, .rounds = DEFAULT_ROUNDS, .warmups = 1, .entrants = entrants};
    for (const char *name; (name = allocator_built_in(request.known_count)) != NULL;)
        request.known[request.known_count++] = (struct allocator){.name = name, .base = name};
    request.built_in_count = request.known_count;

    int status = read_options(&request, argc, argv);

    if (status != GO_ON)
        return status;
    /* If our parent ignored it, the kernel would discard the children's figures. */
    signal(SIGCHLD, SIG_DFL);
    allocators_disinherit();
    status = request.chosen != NULL ? enter_chosen(&request) : enter_installed(&request);
    return status != GO_ON ? status : hold(&request);
}
