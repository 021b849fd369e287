#include "telemetry/ring.h"

#include <string.h>

#include "os/clock.h"
#include "os/lock.h"

/* Guards `written`, and keeps two writers that are a whole lap apart out of one slot. */
static struct pa_lock lock;
static uint64_t written[PA_TABLE_COUNT];

static void append(enum pa_table_id ring, uint32_t slots, struct pa_record_header *record,
                   size_t size)
{
    pa_lock_acquire(&lock);

    /* The first lap makes the slots, and may find that there is room for fewer. */
    void *slot = written[ring] < slots ? pa_segment_entry(ring, (uint32_t)written[ring]) : NULL;
    const uint32_t capacity = pa_segment_capacity(ring);

    if (slot == NULL && capacity != 0)
        slot = pa_segment_entry(ring, (uint32_t)(written[ring] % capacity));
    if (slot != NULL) {
        record->number = written[ring]++;
        record->checksum = pa_record_checksum(record, size);
        memcpy(slot, record, size);
        /* Release: a reader that counts a record finds it whole, unless it has been lapped. */
        __atomic_store_n(&pa_segment->tables[ring].written, written[ring], __ATOMIC_RELEASE);
    }
    pa_lock_release(&lock);
}

void pa_ring_add_values(enum pa_event_kind kind, const uint64_t values[4])
{
    if (!pa_segment_exists())
        return;

    struct pa_event_record record = {
        .header.time_ns = pa_segment_time(pa_clock_now()),
        .kind = kind,
        .values = {values[0], values[1], values[2], values[3]},
    };

    append(PA_TABLE_EVENTS, PA_EVENT_SLOTS, &record.header, sizeof record);
}

void pa_ring_add_event(enum pa_event_kind kind, uint64_t first, uint64_t second)
{
    pa_ring_add_values(kind, (const uint64_t[4]){first, second});
}

void pa_ring_add_snapshot(struct pa_snapshot_record *record, uint64_t now)
{
    record->header.time_ns = pa_segment_time(now);
    append(PA_TABLE_SNAPSHOTS, PA_SNAPSHOT_SLOTS, &record->header, sizeof *record);
}

void pa_ring_add_trend(enum pa_table_id ring, const struct pa_snapshot_record *snapshot)
{
    struct pa_trend_record record = {
        .header.time_ns = snapshot->header.time_ns,
        .large_allocs = snapshot->large_allocs,
        .large_frees = snapshot->large_frees,
        .large_live_bytes = snapshot->large_live_bytes,
        .large_cached_bytes = snapshot->large_cached_bytes,
        .empty_pools = snapshot->empty_pools,
    };
    uint64_t released = 0;

    for (size_t index = 0; index < PA_SEGMENT_CLASSES; index++) {
        const uint64_t live = pa_subtract_or_zero(snapshot->allocs[index], snapshot->frees[index]);

        record.allocs += snapshot->allocs[index];
        record.frees += snapshot->frees[index];
        record.used_pools += snapshot->pools[index];
        released += (uint64_t)snapshot->released_pages[index] * PA_POOL_PAGE_UNIT;
        record.live_bytes += live * (index + 1) * PA_SEGMENT_CLASS_STEP;
        record.live_blocks[index] = (uint32_t)PA_MIN(live, UINT32_MAX);
    }
    record.used_pools -= (uint32_t)PA_MIN(released >> PA_POOL_SHIFT, record.used_pools);
    append(ring, PA_TREND_SLOTS, &record.header, sizeof record);
}

void pa_ring_reset(void)
{
    pa_lock_recover(&lock);
    memset(written, 0, sizeof written);
}
