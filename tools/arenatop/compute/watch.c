#include "compute/watch.h"

#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/number.h"

static struct ring_account count_records(const struct reading *now, const struct reading *before)
{
    static const enum pa_table_id rings[] = {PA_TABLE_SNAPSHOTS, PA_TABLE_HISTORY, PA_TABLE_SECONDS,
                                             PA_TABLE_MINUTES, PA_TABLE_EVENTS};
    struct ring_account account = {0};

    for (size_t i = 0; i < COUNT_OF(rings); i++) {
        const enum pa_table_id ring = rings[i];
        struct pa_record_header header;

        account.written += ring_end(now, ring);
        /* The snapshots span only a second, and the trends keep what matters of them. */
        if (before != NULL && (ring != PA_TABLE_SNAPSHOTS || now->header.version == 1))
            account.lost += excess(ring_first(now, ring), ring_end(before, ring));
        for (uint64_t n = ring_first(now, ring); n < ring_end(now, ring); n++) {
            if (ring_record(now, ring, n, &header, sizeof header))
                account.records++;
            else
                account.lost++;
        }
    }
    return account;
}

static void forget_the_past(struct watch *watch)
{
    timeline_free(&watch->timeline);
    threads_free(&watch->threads);
    watch->last_rss_bytes = 0;
}

void watch_accept(struct watch *watch)
{
    const struct reading *reading = &watch->reading;
    const struct reading before = watch->reading;

    watch->reading = watch->spare;
    watch->spare = before;
    /* After an exec it is another program, on another clock. */
    if (before.header.start_monotonic_ns != reading->header.start_monotonic_ns)
        forget_the_past(watch);
    watch->ring = count_records(reading, watch->timeline.count > 0 ? &before : NULL);
    watch->readings++;
    identity_from_reading(&watch->identity, reading);
    account_from_reading(&watch->account, reading);
    if (watch->account.rss_bytes != 0)
        watch->last_rss_bytes = watch->account.rss_bytes;
    watch->timeline.is_brief = watch->is_brief;
    timeline_add(&watch->timeline, reading, &watch->account);
    if (watch->is_brief) {
        reading_free(&watch->spare);
    } else {
        threads_update(&watch->threads, reading);
        events_update(&watch->events, reading);
    }
    part_growth_judge(&watch->growth, reading, &watch->account, &watch->timeline);
    diagnose(&watch->diagnosis, &watch->account, &watch->growth, &watch->timeline);
    caveats_write(watch->caveats, sizeof watch->caveats, reading, &watch->account, 0);
}

/* Between an exec and the new program's start there is a moment with no live segment. */
static bool await_successor(struct segment *segment)
{
    enum { TRIES = 25, PAUSE_US = 20000 };
    bool moved = false;

    for (int i = 0; i < TRIES && segment_process_exists(segment); i++) {
        moved |= segment_follow_exec(segment);
        if (moved && segment->running)
            return true;
        usleep(PAUSE_US);
    }
    return segment_follow_exec(segment) || moved;
}

bool watch_update(struct watch *watch, struct read_plan plan, struct problem *problem)
{
    struct segment *segment = &watch->target.segment;

    if (watch->target.is_recording)
        return watch_seek(watch, watch->target.frame, problem);
    if (!segment_read(segment, plan, &watch->reading, &watch->spare, problem))
        return false;
    if (watch->spare.seen.state == PROCESS_DIED) {
        bool is_news = watch->readings == 0 || watch->identity.state == PROCESS_RUNNING;

        if ((is_news ? await_successor(segment) : segment_follow_exec(segment)) &&
            !segment_read(segment, plan, &watch->reading, &watch->spare, problem))
            return false;
    }
    /* Its program has ended by an exec, and the new one has no segment. */
    if (watch->spare.seen.state == PROCESS_DIED &&
        (segment->superseded || segment_process_exists(segment)))
        watch->spare.seen.state = PROCESS_EXITED;
    watch_accept(watch);
    return true;
}

static bool take_frame(struct watch *watch, size_t frame, struct problem *problem)
{
    if (!recording_read(&watch->target.recording, frame, &watch->spare, problem))
        return false;
    watch->frame = frame;
    watch_accept(watch);
    return true;
}

/* Only the frames know RSS, and rates need the one before. If one of those is damaged, the last can
 * still be shown. */
static bool take_frames(struct watch *watch, size_t first, size_t last, struct problem *problem)
{
    enum { MOST_FRAMES = 400 };
    const size_t stride = (last - first) / MOST_FRAMES + 1;

    forget_the_past(watch);
    for (size_t frame = first; frame + 1 < last; frame += stride)
        take_frame(watch, frame, problem);
    if (last > first)
        take_frame(watch, last - 1, problem);
    return take_frame(watch, last, problem);
}

bool watch_seek(struct watch *watch, size_t frame, struct problem *problem)
{
    const struct frame_place *frames = watch->target.recording.frames;
    size_t first = excess(frame, 1);

    if (watch->readings > 0 && frame == watch->frame + 1)
        return take_frame(watch, frame, problem);
    while (first > 0 && frames[frame].time_ns - frames[first].time_ns < TREND_SECONDS * SECOND_NS)
        first--;
    return take_frames(watch, first, frame, problem);
}

bool watch_replay(struct watch *watch, struct problem *problem)
{
    return take_frames(watch, 0, watch->target.frame, problem);
}

void watch_close(struct watch *watch)
{
    target_close(&watch->target);
    reading_free(&watch->reading);
    reading_free(&watch->spare);
    forget_the_past(watch);
    events_free(&watch->events);
    memset(watch, 0, sizeof *watch);
}
