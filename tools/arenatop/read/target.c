#include "read/target.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "base/options.h"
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
    struct buffer running_pids; /* Of uint32_t. */
    bool by_title;              /* The name is what `ps` shows, and not what was run. */
    unsigned forbidden;
    struct problem obstacle; /* Why a segment named after the pid cannot be read, if so. */
};

static bool matches(const struct search *search, const struct segment *segment)
{
    char command[sizeof segment->header.command + 1];
    struct process_status status;

    if (search->inode != 0)
        return segment->status.st_ino == search->inode && segment->status.st_dev == search->device;
    if (search->name == NULL)
        return (segment->pid != 0 ? segment->pid : segment->header.pid) == search->pid;
    if (search->by_title)
        return process_status(segment->pid, &status) && strcmp(status.name, search->name) == 0;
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
    if (segment->running && search->name != NULL) {
        search->running_matches++;
        buffer_append(&search->running_pids,
                      segment->pid != 0 ? &segment->pid : &segment->header.pid, sizeof(uint32_t));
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

/* The one that all the others descend from, or 0. */
static uint32_t head_of_family(const uint32_t *pids, size_t count)
{
    uint32_t head = pids[0];

    for (size_t i = 1; i < count; i++)
        head = process_descends_from(head, pids[i]) ? pids[i] : head;
    for (size_t i = 0; i < count; i++)
        head = process_descends_from(pids[i], head) ? head : 0;
    return head;
}

static bool open_family(struct target *target, const struct search *search, struct problem *problem)
{
    enum { MOST_LISTED = 8 };
    const uint32_t *pids = (const uint32_t *)(const void *)search->running_pids.data;
    const uint32_t head = head_of_family(pids, search->running_matches);
    char list[128] = "";

    target->is_family = head != 0;
    if (target->is_family)
        return open_pid(target, head, problem);
    for (size_t i = 0; i < smaller(search->running_matches, MOST_LISTED); i++)
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%u", i > 0 ? ", " : "",
                 pids[i]);
    return problem_set(problem,
                       "%u processes are named '%s', and are not one family; give one pid of %s%s",
                       search->running_matches, search->name, list,
                       search->running_matches > MOST_LISTED ? ", ..." : "");
}

static bool open_name(struct target *target, const char *name, struct problem *problem)
{
    struct search search = {.name = name};
    bool opened = true;

    if (!scan_segments(consider, &search, problem))
        return false;
    search.by_title = search.running_matches == 0;
    if (search.by_title)
        scan_segments(consider, &search, problem);
    if (!search.found) {
        opened = problem_set(
            problem, "'%s' is not a command, a file or a process that uses pyarena; %s", name,
            search.forbidden > 0 ? "run as root to see other users' processes"
                                 : "see 'arenatop list' and 'arenatop --help'");
    } else if (search.running_matches > 1) {
        segment_close(&search.best);
        opened = open_family(target, &search, problem);
    } else {
        segment_move(&target->segment, &search.best);
    }
    buffer_free(&search.running_pids);
    return opened;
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
        target->frame = excess(target->recording.count, 1);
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

/* The last frame that is no later than the moment. */
static bool find_moment(struct target *target, const char *moment, struct problem *problem)
{
    const struct recording *recording = &target->recording;
    const double length = seconds_of(recording->frames[recording->count - 1].time_ns);
    double seconds = strcmp(moment, "end") == 0 ? length : 0;

    if (strcmp(moment, "start") != 0 && strcmp(moment, "end") != 0 &&
        !duration_parse(moment + (*moment == '-'), &seconds))
        return problem_set(problem, "a moment is like @30s, @-5m, @start or @end, not '@%s'",
                           moment);
    if (seconds > length + 0.5)
        return problem_set(problem, "%s covers only %s", recording->name,
                           format_seconds(length).text);
    seconds = *moment == '-' ? length - seconds : seconds;
    /* A reading is always a little late. */
    while (target->frame > 0 &&
           seconds_of(recording->frames[target->frame].time_ns) > seconds + (seconds > 0) * 0.005)
        target->frame--;
    target->has_moment = true;
    return true;
}

static bool open_moment(struct target *target, const char *path, const char *moment,
                        struct problem *problem)
{
    if (!open_path(target, path, problem))
        return false;
    if (target->is_recording ? find_moment(target, moment, problem)
                             : problem_set(problem, "%s: only a recording has moments", path))
        return true;
    target_close(target);
    return false;
}

bool target_open(struct target *target, const char *text, struct problem *problem)
{
    const char *at = strrchr(text, '@');
    char path[PATH_MAX];
    struct problem other;
    struct stat status;

    *target = (struct target){.segment = {.file = -1, .directory = -1}};
    if (*text != '\0' && text[strspn(text, "0123456789")] == '\0') {
        unsigned long long pid = strtoull(text, NULL, 10);

        if (pid == 0 || pid > INT32_MAX)
            return problem_set(problem, "there is no process %s; see 'arenatop list'", text);
        return open_pid(target, (uint32_t)pid, problem);
    }
    if (at != NULL && lstat(text, &status) != 0 &&
        snprintf(path, sizeof path, "%.*s", (int)(at - text), text) > 0 &&
        lstat(path, &status) == 0)
        return open_moment(target, path, at + 1, problem);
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
        return recording_read(&target->recording, target->frame, reading, problem);
    return segment_read(&target->segment, plan, NULL, reading, problem);
}

bool target_is_file(const struct target *target, const char *path)
{
    struct stat own;
    struct stat other;

    return fstat(target->is_recording ? target->recording.file : target->segment.file, &own) == 0 &&
           stat(path, &other) == 0 && own.st_dev == other.st_dev && own.st_ino == other.st_ino;
}

void target_close(struct target *target)
{
    if (target->is_recording)
        recording_close(&target->recording);
    segment_close(&target->segment);
    target->is_recording = false;
}
