#include "compute/roster.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/scan.h"

struct update {
    struct roster *roster;
    const struct roster *before; /* Sorted by file. */
    struct reading reading;
};

static int by_file(const void *left, const void *right)
{
    const struct member *a = left;
    const struct member *b = right;

    return a->inode != b->inode ? COMPARE(a->inode, b->inode) : COMPARE(a->device, b->device);
}

static int by_state_and_pid(const void *left, const void *right)
{
    const struct identity *a = &((const struct member *)left)->identity;
    const struct identity *b = &((const struct member *)right)->identity;

    if (a->state != b->state)
        return COMPARE(a->state, b->state);
    return a->pid != b->pid ? COMPARE(a->pid, b->pid) : COMPARE(a->pid_namespace, b->pid_namespace);
}

static double slot_of(const struct member *member)
{
    return floor(member->identity.age / ROSTER_SLOT_SECONDS);
}

static void begin_trends(struct member *member, const struct reading *reading)
{
    struct timeline timeline = {0};

    timeline_add(&timeline, reading, &member->account);
    for (int i = 0; i < ROSTER_SLOTS; i++) {
        double time = (slot_of(member) - (ROSTER_SLOTS - 1 - i)) * ROSTER_SLOT_SECONDS;

        member->bytes_before[i] = timeline_value(&timeline, SERIES_HEAP, time) +
                                  (double)member->account.parts[PART_OTHER];
    }
    member->alloc_rate = timeline_rate(&timeline, SERIES_ALLOCS);
    timeline_free(&timeline);
}

static void continue_trends(struct member *member, const struct member *old)
{
    double seconds = member->identity.age - old->identity.age;
    int passed = (int)fmax(0, fmin(slot_of(member) - slot_of(old), ROSTER_SLOTS));

    for (int i = 0; i < ROSTER_SLOTS; i++)
        member->bytes_before[i] =
            i + passed < ROSTER_SLOTS ? old->bytes_before[i + passed] : member->bytes;
    if (seconds > 0 && member->account.allocs > old->account.allocs)
        member->alloc_rate = (double)(member->account.allocs - old->account.allocs) / seconds;
}

static void set_trends(struct member *member, const struct member *old,
                       const struct reading *reading)
{
    double since = fmax(0, (slot_of(member) - (ROSTER_SLOTS - 1)) * ROSTER_SLOT_SECONDS);

    member->bytes = (double)(member->account.heap_bytes + member->account.parts[PART_OTHER]);
    if (old != NULL && member->account.rss_bytes == 0)
        member->bytes += old->bytes - (double)old->account.heap_bytes;
    if (old != NULL)
        continue_trends(member, old);
    else
        begin_trends(member, reading);
    member->growth =
        (member->bytes - member->bytes_before[0]) / fmax(1, member->identity.age - since);
    if (member->identity.state != PROCESS_RUNNING)
        member->alloc_rate = 0;
}

/* A file system may give a new file the inode of one that has gone. */
static const struct member *find_old(const struct roster *before, const struct member *member,
                                     const struct segment *segment)
{
    const struct member *old = before->count == 0 ? NULL
                                                  : bsearch(member, before->members, before->count,
                                                            sizeof *member, by_file);

    return old != NULL && old->identity.start_time == seconds_of(segment->header.start_realtime_ns)
               ? old
               : NULL;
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
        if (roster->members[i].inode == segment->status.st_ino &&
            roster->members[i].device == segment->status.st_dev)
            return problem_set(&finding->problem, "%s: a second name for a segment", segment->name);
    return true;
}

static void visit(struct finding *finding, void *context)
{
    struct update *update = context;
    struct roster *roster = update->roster;
    struct segment *segment = &finding->segment;

    if (finding->verdict == SEGMENT_FORBIDDEN) {
        roster->forbidden++;
        return;
    }
    if (finding->verdict == SEGMENT_USABLE && segment->superseded)
        return;

    struct member member = {.device = segment->status.st_dev, .inode = segment->status.st_ino};
    const struct member *old = find_old(update->before, &member, segment);
    struct read_plan plan = roster->with_trends && old == NULL ? READ_FIGURES : READ_GLANCE;

    if (finding->verdict != SEGMENT_USABLE || !is_worth_reading(roster, finding) ||
        !segment_read(segment, plan, &update->reading, &finding->problem)) {
        roster->unusable++;
        roster->obstacle = finding->problem;
        return;
    }
    identity_from_reading(&member.identity, &update->reading);
    account_from_reading(&member.account, &update->reading);
    if (roster->with_trends)
        set_trends(&member, old, &update->reading);
    roster->members =
        array_reserve(roster->members, &roster->room, roster->count + 1, sizeof member);
    roster->members[roster->count++] = member;
}

static void sort(struct roster *roster, int (*order)(const void *, const void *))
{
    if (roster->count > 0)
        qsort(roster->members, roster->count, sizeof *roster->members, order);
}

bool roster_update(struct roster *roster, struct problem *problem)
{
    struct roster before = *roster;
    struct update update = {.roster = roster, .before = &before};

    sort(&before, by_file);
    *roster = (struct roster){.with_trends = before.with_trends};
    bool scanned = scan_segments(visit, &update, problem);
    sort(roster, by_state_and_pid);
    reading_free(&update.reading);
    roster_free(&before);
    return scanned;
}

void roster_free(struct roster *roster)
{
    free(roster->members);
    *roster = (struct roster){.with_trends = roster->with_trends};
}
