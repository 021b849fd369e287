/* A reading: a private copy of a segment at one moment, and what the system said of its process.
 * Everything that arenatop shows is computed from readings, whether they are fresh or recorded. */
#ifndef ARENATOP_READ_READING_H
#define ARENATOP_READ_READING_H

#include <stdbool.h>

#include "base/buffer.h"
#include "base/message.h"
#include "telemetry/layout.h"

enum process_state { PROCESS_RUNNING = 1, PROCESS_EXITED = 2, PROCESS_DIED = 3 };

/* Recordings store this as it is: add fields at the end only. */
struct observation {
    uint64_t time_ns;        /* On the segment's clock. For a process that has ended, its end. */
    uint64_t rss_bytes;      /* 0 when unknown. */
    uint64_t file_rss_bytes; /* The part of it that files and shared memory back. */
    uint32_t state;          /* enum process_state */
    uint32_t pid;            /* In the reader's namespace; 0 when unknown. */
    uint32_t uid;            /* The segment's owner. */
    uint32_t contained;      /* 1 if the process is in another pid namespace than the reader. */
};

/* Which tables to copy: one bit for each. */
struct read_plan {
    uint32_t tables;
    uint32_t residency_pages; /* About the most to look up, to weigh the big samples. */
};

extern const struct read_plan READ_GLANCE;     /* The counters of the moment. */
extern const struct read_plan READ_FIGURES;    /* The rings too. */
extern const struct read_plan READ_EVERYTHING; /* Tables unknown to this version included. */

enum { FIRST_HEADER_SIZE = 1712, READING_HEADER_ROOM = 4096 };

/* The header has passed header_check. A table is either empty or holds its `count` entries, end to
 * end. The entries themselves are unchecked. All zero is a reading with nothing in it. */
struct reading {
    struct observation seen;
    uint32_t author; /* The user who could have written anything in it. */
    union {
        struct pa_segment_header header;
        uint8_t header_bytes[READING_HEADER_ROOM]; /* With fields newer than this reader. */
    };
    struct buffer tables[PA_SEGMENT_TABLES];
};

/* Accepts a header whose tables can be copied and computed on within bounds. The fields that its
 * writer did not have become zero. */
bool header_check(struct pa_segment_header *header, const char *name, struct problem *problem);

uint32_t reading_count(const struct reading *reading, enum pa_table_id table);

/* Copies an entry below reading_count; fields that the writer did not know come back zero. */
void reading_entry(const struct reading *reading, enum pa_table_id table, uint32_t index,
                   void *entry, size_t size);

/* A ring may still hold the records numbered from ring_first up to, but not including, ring_end. */
uint64_t ring_first(const struct reading *reading, enum pa_table_id ring);
uint64_t ring_end(const struct reading *reading, enum pa_table_id ring);

/* Copies a record if it is whole. */
bool ring_record(const struct reading *reading, enum pa_table_id ring, uint64_t number,
                 void *record, size_t size);

const char *process_state_name(enum process_state state);

void reading_free(struct reading *reading);

#endif
