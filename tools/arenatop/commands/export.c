#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/options.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "print/folded.h"
#include "print/pprof.h"
#include "print/site_format.h"
#include "read/file.h"
#include "read/site_tables.h"

static const char help[] =
    "usage: arenatop export TARGET -o FILE [--format pprof|folded] [--by ORDER]\n\n"
    "Writes the sampled sites for other tools.\n\n"
    "  -o, --output FILE    where to write; - is stdout\n"
    "      --format pprof   a heap profile for 'go tool pprof' (the default)\n"
    "      --format folded  one stack a line, for flame graphs (the default for a FILE\n"
    "                       that ends in .folded, .collapsed, .stacks or .txt)\n"
    "      --by ORDER       what folded stacks count: live (the default), peak or\n"
    "                       pinned bytes, growth in bytes a second, or calls in all\n"
    "  -h, --help           print this text\n";

struct export_request {
    const char *target;
    const char *output;
    bool folded;
    enum site_order order;
};

static bool encode(const struct export_request *request, const struct reading *reading,
                   struct buffer *bytes, struct problem *problem)
{
    if (request->folded) {
        if (folded_encode(reading, request->order, bytes) == 0)
            inform("%s",
                   sites_why_none(reading, &(struct site_query){.order = request->order,
                                                                .size_class = SITE_ANY_CLASS}));
        return true;
    }
    if (site_count(reading) == 0)
        inform("%s", sites_why_none(reading, &(struct site_query){.size_class = SITE_ANY_CLASS}));
    return pprof_encode(reading, bytes) || problem_set(problem, "cannot compress the profile");
}

static int export(const struct export_request *request)
{
    struct reading reading = {0};
    struct buffer bytes = {0};
    struct problem problem;
    struct target target;

    if (!argument_process(request->target, &target))
        return EXIT_FAILURE;

    bool done = target_is_file(&target, request->output)
                    ? problem_set(&problem, "%s is the target itself", request->output)
                    : target_read(&target, READ_SITES, &reading, &problem);

    target_close(&target);
    done = done && encode(request, &reading, &bytes, &problem) &&
           file_replace(request->output, bytes.data, bytes.size, &problem);
    buffer_free(&bytes);
    reading_free(&reading);
    return done ? EXIT_SUCCESS : complain("%s", problem.text);
}

/* NULL for an ending that promises something else. One with a digit or more letters than most is
 * more likely a pid, a date or a temporary name. */
static const char *format_for(const char *path)
{
    const char *dot = strrchr(basename(path), '.');
    char word[16];

    if (dot == NULL || dot == basename(path) || strlen(dot) > sizeof word - 2)
        return "pprof";
    snprintf(word, sizeof word, "%s.", dot);
    if (strcasestr(".folded.collapsed.stacks.txt.", word) != NULL)
        return "folded";
    if (strcasestr(".gz.pb.pprof.prof.proto.heap.out.bin.dat.data.dump.mem.tmp.new.old.", word) !=
            NULL ||
        strlen(dot + 1) > 5 || strpbrk(dot, "0123456789") != NULL)
        return "pprof";
    return NULL;
}

static int check_and_export(struct export_request *request, const char *format, const char *order)
{
    if (request->output == NULL)
        return complain_usage("export", "say where to write with -o FILE, or -o - for stdout");
    format = format != NULL ? format : format_for(request->output);
    if (format == NULL)
        return complain_usage("export",
                              "export cannot write %s: it writes .pb.gz for pprof, and .folded. "
                              "For a flame graph, use 'arenatop report -o FILE.html'",
                              strrchr(request->output, '.'));
    request->folded = strcasecmp(format, "folded") == 0;
    if (!request->folded && strcasecmp(format, "pprof") != 0)
        return complain_usage("export", "--format takes pprof or folded, not '%s'", format);
    if (order != NULL && !request->folded)
        return complain_usage("export", "--by is for --format folded; pprof has -sample_index");
    if (order != NULL && !argument_order("export", order, &request->order))
        return EXIT_USAGE;
    if (!request->folded && strcmp(request->output, "-") == 0 && isatty(STDOUT_FILENO))
        return complain_usage("export", "a pprof profile is binary; write it to a file or a pipe");
    return export(request);
}

int export_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"format", required_argument, NULL, 'f'},
        {"by", required_argument, NULL, 'b'},
        {"output", required_argument, NULL, 'o'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct export_request request = {.order = SITE_BY_LIVE};
    const char *format = NULL;
    const char *order = NULL;

    for (int option; (option = getopt_long(argc, argv, ":o:h", options, NULL)) != -1;) {
        if (option == 'f')
            format = optarg;
        else if (option == 'b')
            order = optarg;
        else if (option == 'o')
            request.output = optarg;
        else
            return option_other("export", option, argv, help);
    }
    if (argc - optind != 1)
        return complain_usage("export", "name one target: a pid, a name, a segment or a recording");
    request.target = argv[optind];
    return check_and_export(&request, format, order);
}
