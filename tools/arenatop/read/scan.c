#include "read/scan.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "read/process.h"

/* For each directory, so that one stuffed with files cannot hold a scan up for long. */
enum { MAX_SEGMENTS = 32768 };

struct scan {
    scan_visitor *visit;
    void *context;
    struct census census;
    struct stat *visited; /* Directories: containers may share one. */
    size_t visited_count;
    size_t visited_room;
};

const char *scan_directory(void)
{
    static const char spaces[] = " \t\r\n";
    static _Thread_local char path[PATH_MAX];
    const char *chosen = getenv("PYARENA_DIR");

    /* The library ignores stray spaces, so the same setting must lead to the same place. */
    snprintf(path, sizeof path, "%s", chosen != NULL ? chosen + strspn(chosen, spaces) : "");
    for (size_t end = strlen(path); end > 0 && strchr(spaces, path[end - 1]) != NULL; end--)
        path[end - 1] = '\0';
    return path[0] != '\0' ? path : PA_SEGMENT_DEFAULT_DIR;
}

int scan_open_directory(struct problem *problem)
{
    int directory = open(scan_directory(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (directory < 0)
        problem_set(problem,
                    "cannot look for segments in %s: %s; set PYARENA_DIR to the directory that "
                    "the processes use",
                    scan_directory(), strerror(errno));
    return directory;
}

static bool is_first_visit(struct scan *scan, int directory)
{
    struct stat status;

    if (fstat(directory, &status) != 0)
        return false;
    for (size_t i = 0; i < scan->visited_count; i++)
        if (scan->visited[i].st_dev == status.st_dev && scan->visited[i].st_ino == status.st_ino)
            return false;
    scan->visited =
        array_reserve(scan->visited, &scan->visited_room, scan->visited_count + 1, sizeof status);
    scan->visited[scan->visited_count++] = status;
    return true;
}

/* Closes `directory`. */
static void visit_directory(struct scan *scan, int directory)
{
    DIR *listing = is_first_visit(scan, directory) ? fdopendir(directory) : NULL;
    const struct dirent *entry;
    struct finding finding;

    if (listing == NULL) {
        close(directory);
        return;
    }
    for (int found = 0; found < MAX_SEGMENTS && (entry = readdir(listing)) != NULL;) {
        if (!segment_name_parse(entry->d_name, &finding.name))
            continue;
        found++;
        finding.verdict = segment_open(&finding.segment, directory, entry->d_name, &scan->census,
                                       &finding.problem);
        if (finding.verdict != SEGMENT_ABSENT)
            scan->visit(&finding, scan->context);
        segment_close(&finding.segment);
    }
    closedir(listing);
}

static void visit_containers(struct scan *scan)
{
    uint64_t own = process_namespace(0, "mnt");
    uint64_t done = 0;

    census_take(&scan->census);
    for (size_t i = 0; i < scan->census.count; i++) {
        const struct foreigner *member = &scan->census.foreigners[i];

        if (member->mount_namespace == own || member->mount_namespace == done)
            continue;
        int directory = process_open_directory(member->pid, scan_directory());
        if (directory >= 0) {
            done = member->mount_namespace;
            visit_directory(scan, directory);
        }
    }
}

bool scan_segments(scan_visitor *visit, void *context, struct problem *problem)
{
    struct scan scan = {.visit = visit, .context = context};
    struct problem absence = {""};
    int directory = scan_open_directory(&absence);

    if (directory >= 0)
        visit_directory(&scan, directory);
    visit_containers(&scan);
    census_free(&scan.census);
    free(scan.visited);
    return scan.visited_count > 0 || problem_set(problem, "%s", absence.text);
}

void scan_one_directory(int directory, scan_visitor *visit, void *context)
{
    struct scan scan = {.visit = visit, .context = context};
    const int own = openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (own >= 0)
        visit_directory(&scan, own);
    census_free(&scan.census);
    free(scan.visited);
}
