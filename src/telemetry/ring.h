/* Writing the segment's rings. A record overwrites the oldest, and never waits for a reader. */
#ifndef PYARENA_TELEMETRY_RING_H
#define PYARENA_TELEMETRY_RING_H

#include "telemetry/segment.h"

/* Any thread may call these, holding any lock but the segment's. */
void pa_ring_add_values(enum pa_event_kind kind, const uint64_t values[4]);
void pa_ring_add_event(enum pa_event_kind kind, uint64_t first, uint64_t second);

/* Fills in the record's header. `ring` is PA_TABLE_SNAPSHOTS or PA_TABLE_HISTORY. */
void pa_ring_add_snapshot(enum pa_table_id ring, struct pa_snapshot_record *record, uint64_t now);

/* In a child, whose rings start empty. */
void pa_ring_reset(void);

#endif
