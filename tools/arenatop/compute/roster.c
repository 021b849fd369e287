#include "compute/roster.h"

#include <stdlib.h>

#include "base/number.h"
#include "read/process.h"
#include "read/scan.h"

/* What the trends need, but not the survey of each big sample. */
static const struct read_plan list_plan = {
    .tables = UINT32_MAX, .residency_pages = 1 << 14, .surveys = true};

struct update {
    struct roster *roster;
    struct roster before; /* Sorted by file. A member that carries on is marked by no readings. */
    struct read_plan plan;
    uint32_t ancestor; /* Or 0. */
};

static int compare_files(const struct stat *a, const struct stat *b)
{
    return a->st_ino != b->st_ino ? COMPARE(a->st_ino, b->st_ino) : COMPARE(a->st_dev, b->st_dev);
}

static const struct watch *member_at(const void *place)
{
    return *(struct watch *const *)place;
}

static int by_file(const void *left, const void *right)
{
    return compare_files(&member_at(left)->target.segment.status,
                         &member_at(right)->target.segment.status);
}

static int has_file(const void *file, const void *place)
{
    return compare_files(file, &member_at(place)->target.segment.status);
}

static int by_state_and_pid(const void *left, const void *right)
{
    const struct identity *a = &member_at(left)->identity;
    const struct identity *b = &member_at(right)->identity;

    if (a->state != b->state)
        return COMPARE(a->state, b->state);
    return a->pid != b->pid ? COMPARE(a->pid, b->pid) : COMPARE(a->pid_namespace, b->pid_namespace);
}

struct watch *roster_add(struct roster *roster)
{
    struct watch *member = must_have(calloc(1, sizeof *member));

    member->is_brief = true;
    member->target.segment.file = member->target.segment.directory = -1;
    roster->members =
        array_reserve(roster->members, &roster->room, roster->count + 1, sizeof(struct watch *));
    roster->members[roster->count++] = member;
    return member;
}

void roster_drop(struct roster *roster, size_t index)
{
    watch_close(roster->members[index]);
    free(roster->members[index]);
    roster->members[index] = roster->members[--roster->count];
}

/* If a new file has the inode of one that has gone, the watch sees that it is another process. */
static void carry_on(struct watch *member, const struct roster *before, const struct stat *file)
{
    struct watch **old = before->count == 0 ? NULL
                                            : bsearch(file, before->members, before->count,
                                                      sizeof(struct watch *), has_file);

    if (old == NULL || (*old)->readings == 0)
        return;
    *member = **old;
    **old = (struct watch){.target = member->target};
}

/* Any user can fill the directory with huge files that cost nothing: holes, or links to one file.
 * Reading those would hold up every list and every scrape. */
static bool is_worth_reading(const struct roster *roster, struct finding *finding)
{
    const struct segment *segment = &finding->segment;
    const uint64_t allowed = (1 << 20) + 32 * (uint64_t)segment->status.st_blocks * 512;
    uint64_t claimed = 0;

    for (int id = 0; id < PA_SEGMENT_TABLES; id++)
        claimed +=
            (uint64_t)segment->header.tables[id].count * segment->header.tables[id].entry_size;
    if (claimed > allowed)
        return problem_set(&finding->problem, "%s: corrupt segment: its tables are mostly holes",
                           segment->name);
    for (size_t i = 0; segment->status.st_nlink > 1 && i < roster->count; i++)
        if (compare_files(&roster->members[i]->target.segment.status, &segment->status) == 0)
            return problem_set(&finding->problem, "%s: a second name for a segment", segment->name);
    return true;
}

static bool read_member(struct update *update, struct segment *segment, struct problem *problem)
{
    struct watch *member = roster_add(update->roster);

    carry_on(member, &update->before, &segment->status);
    member->target.segment = *segment;
    member->target.segment.file = member->target.segment.directory = -1;
    if (!segment_read(segment, update->plan, &member->reading, &member->spare, problem)) {
        roster_drop(update->roster, update->roster->count - 1);
        return false;
    }
    if (update->roster->with_trends) {
        watch_accept(member);
    } else {
        identity_from_reading(&member->identity, &member->spare);
        account_from_reading(&member->account, &member->spare);
        reading_free(&member->spare);
    }
    return true;
}

static bool is_wanted(const struct update *update, const struct segment *segment)
{
    return !segment->superseded &&
           (update->ancestor == 0 || (segment->running && segment->pid != update->ancestor &&
                                      process_descends_from(segment->pid, update->ancestor)));
}

static void visit(struct finding *finding, void *context)
{
    struct update *update = context;
    struct roster *roster = update->roster;

    if (finding->verdict == SEGMENT_FORBIDDEN) {
        roster->forbidden += update->ancestor == 0 ||
                             process_descends_from((uint32_t)finding->name.pid, update->ancestor);
        return;
    }
    if (finding->verdict == SEGMENT_USABLE && !is_wanted(update, &finding->segment))
        return;
    if (finding->verdict != SEGMENT_USABLE || !is_worth_reading(roster, finding) ||
        !read_member(update, &finding->segment, &finding->problem)) {
        roster->unusable++;
        roster->obstacle = finding->problem;
    }
}

static void sort(struct roster *roster, int (*order)(const void *, const void *))
{
    if (roster->count > 0)
        qsort(roster->members, roster->count, sizeof(struct watch *), order);
}

static struct update begin_update(struct roster *roster, struct read_plan plan, uint32_t ancestor)
{
    struct update update = {roster, *roster, plan, ancestor};

    sort(&update.before, by_file);
    *roster = (struct roster){.with_trends = roster->with_trends};
    return update;
}

static void end_update(struct update *update)
{
    sort(update->roster, by_state_and_pid);
    roster_free(&update->before);
}

bool roster_update(struct roster *roster, struct problem *problem)
{
    struct update update = begin_update(roster, roster->with_trends ? list_plan : READ_ACCOUNT, 0);
    const bool scanned = scan_segments(visit, &update, problem);

    end_update(&update);
    return scanned;
}

void roster_update_descendants(struct roster *roster, const struct segment *head,
                               struct read_plan plan)
{
    struct update update = begin_update(roster, plan, head->pid);

    if (head->pid != 0)
        scan_one_directory(head->directory, visit, &update);
    end_update(&update);
}

void roster_free(struct roster *roster)
{
    while (roster->count > 0)
        roster_drop(roster, roster->count - 1);
    free(roster->members);
    *roster = (struct roster){.with_trends = roster->with_trends};
}
