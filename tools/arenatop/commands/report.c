#include "commands/report.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/options.h"
#include "commands/arguments.h"
#include "commands/commands.h"
#include "read/file.h"
#include "read/site_tables.h"
#include "report/page.h"

static const char help[] =
    "usage: arenatop report TARGET [AFTER] -o FILE.html [--tree]\n\n"
    "Writes one page that works offline: the diagnosis, the memory over time, flame\n"
    "graphs, the sites, the size classes and the pool map. With two targets, it shows\n"
    "their difference.\n\n"
    "  -o, --output FILE  where to write; - is stdout\n"
    "      --tree         sum the process and its descendants\n"
    "  -h, --help         print this text\n";

/* A name such as night.rec is more likely a slip, and may be somebody's data. */
static bool is_for_a_page(const char *path)
{
    const char *dot = strrchr(basename(path), '.');

    return dot == NULL || strcasecmp(dot, ".html") == 0 || strcasecmp(dot, ".htm") == 0;
}

int report_write(const struct report_job *job)
{
    static struct service sides[2];
    const size_t count = job->is_difference ? 2 : 1;
    struct buffer page = {0};
    struct problem problem;
    bool done = true;

    if (!is_for_a_page(job->output))
        return complain_usage(job->command, "a report is HTML, so its name should end in .html");
    if (!page_has_charts())
        return complain("this arenatop was built without D3, which reports need; install "
                        "libjs-d3, or configure with --with-d3=FILE, and build it again");
    sides[0].is_tree = job->as_tree;
    if (!(job->is_difference ? argument_sides(job->targets, job->target_count, job->as_tree, sides)
                             : argument_service(job->targets[0], READ_SITES, sides)))
        return EXIT_FAILURE;
    page_encode(job->is_difference ? &sides[0] : NULL, &sides[count - 1], &page);
    for (size_t i = 0; i < count; i++) {
        if (target_is_file(&sides[i].head.target, job->output))
            done = problem_set(&problem, "%s is the target itself", job->output);
        service_close(&sides[i]);
    }
    done = done && file_replace(job->output, page.data, page.size, &problem);
    buffer_free(&page);
    return done ? EXIT_SUCCESS : complain("%s", problem.text);
}

int report_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},
        {"tree", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct report_job job = {.command = "report"};

    for (int option; (option = getopt_long(argc, argv, ":o:h", options, NULL)) != -1;) {
        if (option == 'o')
            job.output = optarg;
        else if (option == 't')
            job.as_tree = true;
        else
            return option_other("report", option, argv, help);
    }
    job.targets = argv + optind;
    job.target_count = argc - optind;
    job.is_difference = job.target_count == 2;
    if (job.target_count < 1 || job.target_count > 2 || job.output == NULL)
        return complain_usage("report",
                              "report needs a target, or two to compare, and -o FILE.html");
    return report_write(&job);
}
