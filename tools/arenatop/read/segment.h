/* An open segment, and how to take a reading from it. */
#ifndef ARENATOP_READ_SEGMENT_H
#define ARENATOP_READ_SEGMENT_H

#include <limits.h>
#include <sys/stat.h>

#include "read/census.h"
#include "read/reading.h"

enum segment_verdict {
    SEGMENT_USABLE,
    SEGMENT_ABSENT,    /* Removed, or still being made. */
    SEGMENT_FORBIDDEN, /* Another user's. */
    SEGMENT_UNUSABLE,
};

/* What a segment's file name says. */
struct segment_name {
    uint64_t pid_namespace;
    uint64_t pid;
    uint64_t start_ticks;
    uint64_t uid; /* In few names. */
};

struct segment {
    int file;
    int directory; /* Kept to find the successor after an exec. */
    char name[NAME_MAX + 1];
    struct stat status;
    struct pa_segment_header header; /* As it was on opening. */
    bool running;                    /* Likewise. */
    bool superseded;                 /* Likewise: its process lives on as another program. */
    bool contained;
    uint32_t pid;          /* In our namespace; 0 if not running or not found. */
    uint32_t maker;        /* The same, even if it has become another program. */
    uint64_t last_seen_ns; /* The latest time at which a reading found it running. */
};

bool segment_name_parse(const char *name, struct segment_name *parsed);

/* Whether a process still holds the file's lock. */
bool segment_is_held(int file);

/* `directory` stays the caller's. Only a usable segment needs closing. */
enum segment_verdict segment_open(struct segment *segment, int directory, const char *name,
                                  struct census *census, struct problem *problem);

/* After a failure the reading is empty. `before` is an earlier one, which saves work, or NULL. */
bool segment_read(struct segment *segment, struct read_plan plan, const struct reading *before,
                  struct reading *reading, struct problem *problem);

/* Moves on to the segment that has taken this one's name, as happens on exec, if there is one. */
bool segment_follow_exec(struct segment *segment);

/* Whether the process is still there. With its lock gone, it has called exec. */
bool segment_process_exists(const struct segment *segment);

/* Leaves `from` closed. */
void segment_move(struct segment *to, struct segment *from);

void segment_close(struct segment *segment);

#endif
