#include "read/target.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "read/file.h"
#include "read/process.h"
#include "read/scan.h"

/* A running process beats a record, and a later start an earlier one. */
struct search {
    uint32_t pid;     /* Wanted, or 0. */
    const char *name; /* Wanted, or NULL. */
    dev_t device;     /* Wanted, with `inode`, if that is not 0. */
    ino_t inode;

    bool found;
    struct segment best;
    unsigned running_matches;
    char running_pids[128];
    unsigned forbidden;
    struct problem obstacle; /* Why a segment named after the pid cannot be read, if so. */
};

static bool matches(const struct search *search, const struct segment *segment)
{
    char command[sizeof segment->header.command + 1];

    if (search->inode != 0)
        return segment->status.st_ino == search->inode && segment->status.st_dev == search->device;
    if (search->name == NULL)
        return (segment->pid != 0 ? segment->pid : segment->header.pid) == search->pid;
    text_clean(command, sizeof command, segment->header.command, sizeof segment->header.command);
    return strcmp(command, search->name) == 0 || strcmp(segment->name, search->name) == 0;
}

static bool is_better(const struct segment *segment, const struct segment *best)
{
    if (segment->running != best->running)
        return segment->running;
    if ((segment->pid != 0) != (best->pid != 0))
        return segment->pid != 0;
    return segment->header.start_realtime_ns > best->header.start_realtime_ns;
}

static void consider(struct finding *finding, void *context)
{
    struct search *search = context;
    struct segment *segment = &finding->segment;

    if (finding->verdict != SEGMENT_USABLE) {
        search->forbidden += finding->verdict == SEGMENT_FORBIDDEN;
        if (search->pid != 0 && finding->name.pid == search->pid)
            search->obstacle = finding->problem;
        return;
    }
    if (!matches(search, segment) || (segment->superseded && search->inode == 0))
        return;
    if (segment->running && ++search->running_matches <= 8) {
        size_t used = strlen(search->running_pids);

        snprintf(search->running_pids + used, sizeof search->running_pids - used, "%s%u",
                 used > 0 ? ", " : "", segment->pid != 0 ? segment->pid : segment->header.pid);
    }
    if (search->found && !is_better(segment, &search->best))
        return;
    if (search->found)
        segment_close(&search->best);
    segment_move(&search->best, segment);
    search->found = true;
}

/* Closes `directory`. */
static bool open_segment_in(struct target *target, int directory, const char *name,
                            struct problem *problem)
{
    struct census census = {0};
    enum segment_verdict verdict =
        segment_open(&target->segment, directory, name, &census, problem);

    census_free(&census);
    close(directory);
    return verdict == SEGMENT_USABLE;
}

/* Finds the segment of a process that was given another PYARENA_DIR than arenatop. */
static bool open_mapped_segment(struct target *target, uint32_t pid, struct process_maps *maps,
                                struct problem *problem)
{
    char *slash = strrchr(maps->segment_path, '/');
    const char *name = slash + 1;
    const char *parent = slash == maps->segment_path ? "/" : maps->segment_path;

    if (strstr(name, " (deleted)") != NULL)
        return problem_set(problem,
                           "the segment of process %u has been removed from its directory; restart "
                           "the process to watch it",
                           pid);
    *slash = '\0';
    int directory = process_open_directory(pid, parent);
    if (directory < 0) /* After a chroot, the path is still from our root. */
        directory = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return problem_set(problem, "cannot open %s, where process %u has its segment: %s", parent,
                           pid, strerror(errno));
    return open_segment_in(target, directory, name, problem);
}

/* For a pid that the scan did not find running. */
static bool open_by_inspection(struct target *target, uint32_t pid, struct problem *problem)
{
    struct process_status status;
    struct process_maps maps;
    uint64_t ticks;

    if (!process_start_ticks(pid, &ticks) || !process_status(pid, &status))
        return problem_set(problem,
                           "there is no process %u, and no record of one in %s; 'arenatop list' "
                           "shows what can be watched",
                           pid, scan_directory());
    if (!process_maps(pid, &maps))
        return problem_set(problem,
                           "no permission to look at process %u (%s); run arenatop as its user or "
                           "as root",
                           pid, status.name);
    if (maps.segment_inode != 0)
        return open_mapped_segment(target, status.group_pid, &maps, problem);
    if (maps.has_library)
        return problem_set(problem,
                           "process %u (%s) uses pyarena but publishes no segment; restart it with "
                           "PYARENA_STATS on and a PYARENA_DIR that it can write to",
                           pid, status.name);
    return problem_set(problem,
                       "process %u (%s) does not use pyarena; restart it with "
                       "LD_PRELOAD=libpyarena.so, or through 'arenatop run'",
                       pid, status.name);
}

static bool open_pid(struct target *target, uint32_t pid, struct problem *problem)
{
    struct search search = {.pid = pid};

    scan_segments(consider, &search, problem);
    bool running = search.found && search.best.running;
    if (!running && open_by_inspection(target, pid, problem)) {
        if (search.found)
            segment_close(&search.best);
        return true;
    }
    if (search.found)
        segment_move(&target->segment, &search.best);
    else if (search.obstacle.text[0] != '\0')
        problem_set(problem, "process %u: %s", pid, search.obstacle.text);
    return search.found;
}

static bool open_name(struct target *target, const char *name, struct problem *problem)
{
    struct search search = {.name = name};

    if (!scan_segments(consider, &search, problem))
        return false;
    if (!search.found)
        return problem_set(problem,
                           "'%s' is not a command, a file or a process that uses pyarena; %s", name,
                           search.forbidden > 0 ? "run as root to see other users' processes"
                                                : "see 'arenatop list' and 'arenatop --help'");
    if (search.running_matches > 1) {
        segment_close(&search.best);
        return problem_set(problem, "%u processes are named '%s'; give one pid of %s%s",
                           search.running_matches, name, search.running_pids,
                           search.running_matches > 8 ? ", ..." : "");
    }
    segment_move(&target->segment, &search.best);
    return true;
}

static bool open_path(struct target *target, const char *path, struct problem *problem)
{
    char parent[PATH_MAX];
    struct stat status;
    int file = file_open(AT_FDCWD, path, &status, problem);

    if (file < 0)
        return false;
    if (recording_has_magic(file)) {
        target->is_recording = recording_open(&target->recording, file, path, problem);
        return target->is_recording;
    }
    close(file);
    snprintf(parent, sizeof parent, "%s", path);
    int directory = open(dirname(parent), O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return problem_set(problem, "%s: %s", path, strerror(errno));
    const char *slash = strrchr(path, '/');
    return open_segment_in(target, directory, slash != NULL ? slash + 1 : path, problem);
}

bool target_open(struct target *target, const char *text, struct problem *problem)
{
    struct problem other;
    struct stat status;

    *target = (struct target){.segment = {.file = -1, .directory = -1}};
    if (*text != '\0' && text[strspn(text, "0123456789")] == '\0') {
        unsigned long long pid = strtoull(text, NULL, 10);

        if (pid == 0 || pid > INT32_MAX)
            return problem_set(problem, "there is no process %s; see 'arenatop list'", text);
        return open_pid(target, (uint32_t)pid, problem);
    }
    if (strchr(text, '/') != NULL)
        return open_path(target, text, problem);
    if (lstat(text, &status) != 0)
        return open_name(target, text, problem);
    /* The file may be the very program whose process is meant. */
    if (open_path(target, text, &other) || open_name(target, text, problem))
        return true;
    if (!S_ISDIR(status.st_mode) && !(S_ISREG(status.st_mode) && status.st_mode & S_IXUSR))
        *problem = other;
    return false;
}

bool target_open_file(struct target *target, dev_t device, ino_t inode, struct problem *problem)
{
    struct search search = {.device = device, .inode = inode};

    *target = (struct target){.segment = {.file = -1, .directory = -1}};
    scan_segments(consider, &search, problem);
    if (!search.found)
        return problem_set(problem, "that process has ended and left no record");
    segment_move(&target->segment, &search.best);
    return true;
}

bool target_read(struct target *target, struct read_plan plan, struct reading *reading,
                 struct problem *problem)
{
    if (target->is_recording)
        return recording_read(&target->recording, target->recording.count - 1, reading, problem);
    return segment_read(&target->segment, plan, reading, problem);
}

void target_close(struct target *target)
{
    if (target->is_recording)
        recording_close(&target->recording);
    segment_close(&target->segment);
    target->is_recording = false;
}
