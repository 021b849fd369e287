#include "read/segment.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/file.h"
#include "read/process.h"
#include "read/residency.h"
#include "read/survey.h"

bool segment_name_parse(const char *name, struct segment_name *parsed)
{
    uint64_t *const fields[] = {&parsed->pid_namespace, &parsed->pid, &parsed->start_ticks,
                                &parsed->uid};

    if (strncmp(name, PA_SEGMENT_PREFIX, strlen(PA_SEGMENT_PREFIX)) != 0)
        return false;
    name += strlen(PA_SEGMENT_PREFIX);
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        char *end;

        *fields[i] = strtoull(name, &end, 10);
        if (!isdigit((unsigned char)*name) || (*end != '-' && (*end != '\0' || i < 2)))
            return false;
        if (*end == '\0')
            return true;
        name = end + 1;
    }
    return false;
}

bool segment_is_held(int file)
{
    struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET};

    return fcntl(file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

/* Anybody can write a header that names somebody else's process. */
static bool could_have_made(uint32_t pid, const struct stat *file)
{
    struct process_status status;
    struct process_maps maps;

    if (file->st_uid == 0 || (process_status(pid, &status) && status.uid == file->st_uid))
        return true;
    return process_maps(pid, &maps) && maps.segment_inode == file->st_ino;
}

/* Returns the pid of the process that made the segment, if that still exists, or 0. */
static uint32_t locate_process(const struct segment *segment, struct census *census)
{
    const struct pa_segment_header *header = &segment->header;
    const uint32_t pid =
        segment->contained ? census_find(census, header->pid_namespace, header->pid) : header->pid;
    struct process_maps maps;
    uint64_t ticks;

    if (!process_start_ticks(pid, &ticks) || !could_have_made(pid, &segment->status))
        return 0;
    /* A time namespace shifts the ticks. A process without /proc knows neither them nor its pid
     * namespace, so only its mappings can vouch for it. */
    return ticks == header->start_ticks ||
                   (process_maps(pid, &maps) && maps.segment_inode == segment->status.st_ino)
               ? pid
               : 0;
}

/* Whether the program that wrote the segment still runs. In doubt, it does. */
static bool is_in_use(const struct segment *segment)
{
    struct process_maps maps;
    struct stat status;
    uint64_t ticks;

    if (segment_is_held(segment->file))
        return true;
    if ((segment->header.flags & PA_SEGMENT_UNLOCKED) == 0 &&
        fcntl(segment->file, F_OFD_GETLK, &(struct flock){0}) == 0)
        return false;
    /* Only root, in the first pid namespace, sees the processes of every other. */
    if (segment->pid == 0)
        return segment->contained && (geteuid() != 0 || !process_is_in_first_namespace());
    if (!process_start_ticks(segment->pid, &ticks))
        return false;
    if (!process_maps(segment->pid, &maps))
        return ticks == segment->header.start_ticks;

    /* Some filesystems show another inode there. */
    const char *name = strrchr(maps.segment_path, '/');

    return maps.segment_inode == segment->status.st_ino ||
           (name != NULL && strcmp(name + 1, segment->name) == 0 &&
            fstat(segment->file, &status) == 0 && status.st_nlink > 0);
}

static void judge_life(struct segment *segment, struct census *census)
{
    const struct pa_segment_header *header = &segment->header;
    const uint64_t own_namespace = process_namespace(0, "pid");

    segment->contained =
        header->pid_namespace != 0 && own_namespace != 0 && header->pid_namespace != own_namespace;
    if (header->state == PA_SEGMENT_EXITED)
        return;
    segment->pid = segment->maker = locate_process(segment, census);
    segment->running = is_in_use(segment);
    if (!segment->running) {
        segment->superseded = segment->pid != 0;
        segment->pid = 0;
    }
}

static bool read_header(const struct segment *segment, struct pa_segment_header *header,
                        struct problem *problem)
{
    memset(header, 0, sizeof *header);
    if (file_read_at(segment->file, header, sizeof *header, 0) ||
        (header->header_size < sizeof *header &&
         file_read_at(segment->file, header, larger(header->header_size, FIRST_HEADER_SIZE), 0)))
        return header_check(header, segment->name, problem);
    if (header->magic != PA_SEGMENT_MAGIC || header->version > PA_SEGMENT_VERSION)
        return header_check(header, segment->name, problem);
    return problem_set(problem, "%s: truncated segment: its header is cut short", segment->name);
}

enum segment_verdict segment_open(struct segment *segment, int directory, const char *name,
                                  struct census *census, struct problem *problem)
{
    *segment = (struct segment){.directory = -1};
    snprintf(segment->name, sizeof segment->name, "%s", name);
    segment->file = file_open(directory, name, &segment->status, problem);
    if (segment->file < 0)
        return errno == ENOENT   ? SEGMENT_ABSENT
               : errno == EACCES ? SEGMENT_FORBIDDEN
                                 : SEGMENT_UNUSABLE;

    if (!read_header(segment, &segment->header, problem)) {
        segment_close(segment);
        return segment->header.magic == 0 ? SEGMENT_ABSENT : SEGMENT_UNUSABLE;
    }
    segment->directory = fcntl(directory, F_DUPFD_CLOEXEC, 0);
    judge_life(segment, census);
    return SEGMENT_USABLE;
}

static bool read_table(int file, const struct pa_table_header *table, struct buffer *entries)
{
    buffer_resize(entries, (size_t)table->count * table->entry_size);
    for (uint64_t first = 0, section = 0; first < table->count; section++) {
        uint64_t end = smaller(table->count,
                               pa_table_section_start(table->first_count, (uint32_t)section + 1));

        if (table->section_offsets[section] == 0 ||
            !file_read_at(file, entries->data + first * table->entry_size,
                          (end - first) * table->entry_size, table->section_offsets[section]))
            return false;
        first = end;
    }
    return true;
}

static uint64_t time_now(const struct pa_segment_header *header)
{
    uint64_t steady = excess(clock_ns(CLOCK_MONOTONIC), header->start_monotonic_ns);
    uint64_t wall = excess(clock_ns(CLOCK_REALTIME), header->start_realtime_ns);

    /* In another time namespace the process's monotonic clock is not ours. */
    return steady > header->active_ns && steady <= wall + 60 * SECOND_NS ? steady : wall;
}

static void observe_process(struct observation *seen)
{
    struct process_status status;

    if (!process_status(seen->pid, &status))
        return;
    seen->shared_rss_bytes = status.shared_bytes;
    seen->file_rss_bytes = status.file_bytes + status.shared_bytes;
    seen->rss_bytes = status.anonymous_bytes + seen->file_rss_bytes;
    seen->peak_rss_bytes = status.peak_rss_bytes;
    seen->threads = status.threads;
    seen->parent_pid = status.parent_pid;
    seen->present_user = 1 + (uint64_t)status.uid;
    process_title(seen->pid, seen->title, sizeof seen->title);
}

static void observe(struct segment *segment, bool held, struct reading *reading)
{
    struct observation *seen = &reading->seen;

    *seen = (struct observation){
        .state = PROCESS_RUNNING,
        .pid = segment->pid,
        .uid = segment->status.st_uid,
        .contained = segment->contained,
    };
    if (reading->header.state == PA_SEGMENT_EXITED)
        seen->state = PROCESS_EXITED;
    else if (!held)
        seen->state = PROCESS_DIED;

    if (seen->state == PROCESS_RUNNING) {
        segment->last_seen_ns = larger(segment->last_seen_ns, time_now(&reading->header));
        observe_process(seen);
    }
    seen->time_ns = larger(segment->last_seen_ns, reading->header.active_ns);
}

static bool read_contents(const struct segment *segment, struct read_plan plan,
                          struct reading *reading, struct problem *problem)
{
    memset(reading->header_bytes, 0, sizeof reading->header_bytes);
    if (!read_header(segment, &reading->header, problem))
        return false;
    size_t size = smaller(reading->header.header_size, READING_HEADER_ROOM);
    size_t known = smaller(size, sizeof reading->header);
    bool whole = file_read_at(segment->file, reading->header_bytes + known, size - known, known);

    /* The snapshots stand in for the arenas that are missing. */
    if ((reading->header.cut_tables & 1U << PA_TABLE_ARENAS) != 0)
        plan.tables |= 1U << PA_TABLE_SNAPSHOTS;
    for (unsigned id = 0; id < PA_SEGMENT_TABLES; id++) {
        if (plan.tables & 1U << id)
            whole = whole &&
                    read_table(segment->file, &reading->header.tables[id], &reading->tables[id]);
        else
            buffer_resize(&reading->tables[id], 0);
    }
    return whole ||
           problem_set(problem, "%s: truncated or corrupt segment: a table lies outside it",
                       segment->name);
}

bool segment_read(struct segment *segment, struct read_plan plan, const struct reading *before,
                  struct reading *reading, struct problem *problem)
{
    /* The lock first: once it is gone, what follows is final. */
    bool held = is_in_use(segment);

    if (!read_contents(segment, plan, reading, problem)) {
        reading_free(reading);
        return false;
    }
    reading->author = segment->status.st_uid;
    observe(segment, held, reading);
    for (int id = 0; id < EXTRAS; id++)
        buffer_resize(&reading->extras[id], 0);
    if (plan.surveys && reading->seen.rss_bytes != 0)
        survey_take(reading, before);
    if (plan.residency_pages != 0)
        residency_measure(reading, plan.residency_pages);
    return true;
}

static bool move_to_successor(struct segment *segment, const char *name)
{
    struct segment next;
    struct census census = {0};
    struct problem problem;
    struct stat status;

    if (fstatat(segment->directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0 ||
        status.st_ino == segment->status.st_ino)
        return false;
    enum segment_verdict verdict = segment_open(&next, segment->directory, name, &census, &problem);
    census_free(&census);
    if (verdict != SEGMENT_USABLE)
        return false;
    if (next.header.start_realtime_ns < segment->header.start_realtime_ns) {
        segment_close(&next);
        return false;
    }
    segment_close(segment);
    segment_move(segment, &next);
    return true;
}

bool segment_follow_exec(struct segment *segment)
{
    const struct pa_segment_header *header = &segment->header;
    struct process_status status;
    char name[sizeof segment->name];

    snprintf(name, sizeof name, "%s", segment->name);
    if (move_to_successor(segment, name))
        return true;
    if (!process_status(segment->maker, &status))
        return false;
    snprintf(name, sizeof name, PA_SEGMENT_PREFIX "%" PRIu64 "-%" PRIu32 "-%" PRIu64 "-%" PRIu32,
             header->pid_namespace, header->pid, header->start_ticks, status.uid);
    return move_to_successor(segment, name);
}

bool segment_process_exists(const struct segment *segment)
{
    uint64_t ticks;

    return process_start_ticks(segment->maker, &ticks) && ticks == segment->header.start_ticks;
}

void segment_move(struct segment *to, struct segment *from)
{
    *to = *from;
    from->file = from->directory = -1;
}

void segment_close(struct segment *segment)
{
    if (segment->file >= 0)
        close(segment->file);
    if (segment->directory >= 0)
        close(segment->directory);
    segment->file = segment->directory = -1;
}
