/* This process's segment. Allocation depends on none of it: when it is missing or cannot grow,
 * writers get NULL, or a stand-in, and carry on. */
#ifndef PYARENA_TELEMETRY_SEGMENT_H
#define PYARENA_TELEMETRY_SEGMENT_H

#include "os/compiler.h"
#include "telemetry/layout.h"

/* The tables' capacities, where the allowance is no limit. Full, they fit PA_SEGMENT_MAX_SIZE. */
enum {
    PA_MAX_HEAPS = 1 << 15,
    PA_MAX_ARENAS = 1 << 18,
    PA_SNAPSHOT_SLOTS = 8,
    PA_TREND_SLOTS = 64,
    PA_EVENT_SLOTS = 128,
    PA_MAX_SITES = 1 << 14,
    PA_MAX_STACK_PLACES = 1 << 20,
    PA_MAX_EXACT_SITES = 1 << 16, /* These two take their place under PYARENA_EXACT. */
    PA_MAX_EXACT_STACK_PLACES = 1 << 21,
    PA_MAX_FRAMES = 1 << 16,
    PA_MAX_SAMPLES = 1 << 17,
    PA_MAX_MODULES = 1 << 10,
    PA_MAX_TEXT = 1 << 20,
    PA_MAX_PASTS = 1 << 12,
};

/* Never NULL: a private stand-in when there is no segment. Only `trim_asked` is read. */
extern PA_HIDDEN struct pa_segment_header *pa_segment;

/* Start-up only. */
void pa_segment_init(char *const *arguments);

/* Makes the file, with empty tables. Start-up and the fork handler only. */
void pa_segment_open(size_t pool_size, const void *arena_base);

/* In a child: lets go of the parent's file. Its addresses stay writable, to no effect, because fork
 * may have come from a signal handler that interrupted a writer. */
void pa_segment_detach(void);

/* The same, and empties the tables. No writer may hold a lock. */
void pa_segment_abandon(void);

/* At exit: marks the segment, and removes its file. It stays mapped, since threads run on. */
void pa_segment_close(void);

/* At exit: whether the segment's process has no other thread, as far as it is safe to ask. */
bool pa_segment_has_one_thread(void);

/* From now on a system call may be fatal, so exit leaves the file for a later sweep, and
 * children go without one. */
void pa_segment_note_sandbox(void);

/* Sets a flag in this segment, and in those that are opened later. */
void pa_segment_raise_flag(enum pa_segment_flag flag);

bool pa_segment_exists(void);

/* A reading of pa_clock_now as the segment tells time. */
uint64_t pa_segment_time(uint64_t now);

/* The capacity that a table has where the allowance is no limit. */
uint32_t pa_segment_most_entries(enum pa_table_id table);

/* 0 without a segment. It can fall, if the filesystem fills. */
uint32_t pa_segment_capacity(enum pa_table_id table);

/* Tells readers that a table has had less room than it needed. */
void pa_segment_note_cut(enum pa_table_id table);

/* Some counters have found no room, so readers depend on sums that the ticks keep. */
bool pa_segment_is_incomplete(void);

/* An entry, which the table grows to include, or NULL. Takes only the segment's own lock. */
void *pa_segment_entry(enum pa_table_id table, uint32_t index);

#endif
