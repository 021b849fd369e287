/* Writing the segment's rings. A record overwrites the oldest, and never waits for a reader. */
#ifndef PYARENA_TELEMETRY_RING_H
#define PYARENA_TELEMETRY_RING_H

#include "telemetry/segment.h"

/* Any thread may call these, holding any lock but the segment's. */
void pa_ring_add_values(enum pa_event_kind kind, const uint64_t values[4]);
void pa_ring_add_event(enum pa_event_kind kind, uint64_t first, uint64_t second);

/* Fills in the record's header. */
void pa_ring_add_snapshot(struct pa_snapshot_record *record, uint64_t now);

/* Sums up a snapshot that has been added. `ring` is PA_TABLE_SECONDS or PA_TABLE_MINUTES. */
void pa_ring_add_trend(enum pa_table_id ring, const struct pa_snapshot_record *snapshot);

/* In a child, whose rings start empty. */
void pa_ring_reset(void);

#endif
