/* A reading: a private copy of a segment at one moment, and what the system said of its process.
 * Everything that arenatop shows is computed from readings, whether they are fresh or recorded. */
#ifndef ARENATOP_READ_READING_H
#define ARENATOP_READ_READING_H

#include <stdbool.h>

#include "base/buffer.h"
#include "base/message.h"
#include "telemetry/layout.h"

enum process_state { PROCESS_RUNNING = 1, PROCESS_EXITED = 2, PROCESS_DIED = 3 };

enum survey_outcome { SURVEY_NONE, SURVEY_DONE, SURVEY_REFUSED };

/* What a process's anonymous pages can be. */
enum use {
    USE_POOLS,
    USE_TABLES, /* The library's own. */
    USE_LARGE_LIVE,
    USE_LARGE_FREE,
    USE_STACKS,
    USE_MAPPINGS,
    USE_UNKNOWN,
    USES,
};

/* A count of a process's resident pages, in bytes. It may be older than its reading. */
struct survey {
    uint32_t outcome; /* enum survey_outcome. Unless it is done, the rest is zero. */
    uint32_t has_pss;
    uint64_t time_ns;
    uint64_t cost_ns;
    uint64_t small_live_bytes; /* By the counters, at that time. */
    uint64_t large_live_bytes;
    uint64_t resident[USES];
    /* The same with each shared page divided among its sharers, if `has_pss`. */
    uint64_t proportional[USES];
    uint64_t proportional_files;
    uint64_t proportional_shared;
};

/* Recordings store this as it is: add fields at the end only. */
struct observation {
    uint64_t time_ns;        /* On the segment's clock. For a process that has ended, its end. */
    uint64_t rss_bytes;      /* 0 when unknown. */
    uint64_t file_rss_bytes; /* The part of it that files and shared memory back. */
    uint32_t state;          /* enum process_state */
    uint32_t pid;            /* In the reader's namespace; 0 when unknown. */
    uint32_t uid;            /* The segment's owner. */
    uint32_t contained;      /* 1 if the process is in another pid namespace than the reader. */

    /* The rest is zero where it is not known. */
    uint32_t threads;
    uint32_t parent_pid;       /* In the reader's namespace. */
    uint64_t present_user;     /* 1 plus its effective uid. */
    uint64_t shared_rss_bytes; /* The part of `file_rss_bytes` that is shared memory. */
    uint64_t peak_rss_bytes;
    char title[256]; /* Its command line now, joined by spaces. Unchecked. */
    struct survey survey;
};

/* What arenatop adds to a reading, beyond the observation. Recordings store these too. */
enum extra {
    EXTRA_CELLS,  /* struct cell_pages */
    EXTRA_STACKS, /* struct stack_pages */
    EXTRA_NAMES,  /* See names/answers.c. Only recordings have them. */
    EXTRAS,
};

enum { CELL_SHIFT = 23 };

/* What is resident of glibc's arenas in one aligned stretch of addresses. Either may be padding,
 * with no bytes. */
struct cell_pages {
    uint64_t number; /* Its address >> CELL_SHIFT. */
    uint64_t bytes;
};

struct stack_pages {
    uint64_t born_ns; /* When its thread started. */
    uint64_t bytes;
};

/* Which tables to copy: one bit for each. */
struct read_plan {
    uint32_t tables;
    uint32_t residency_pages; /* About the most to look up, to weigh the big samples. */
    bool surveys;
};

extern const struct read_plan READ_ACCOUNT;    /* What the figures of the moment need. */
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
    struct buffer extras[EXTRAS];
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

/* Ours for it, where we know one. */
static inline uint32_t reading_pid(const struct reading *reading)
{
    return reading->seen.pid != 0 ? reading->seen.pid : reading->header.pid;
}

static inline bool reading_is_exact(const struct reading *reading)
{
    return (reading->header.sampler_flags & PA_SAMPLER_EXACT) != 0;
}

/* Whether both are of one program in one process. */
bool readings_are_of_one_process(const struct reading *a, const struct reading *b);

const char *process_state_name(enum process_state state);

void reading_free(struct reading *reading);

#endif
