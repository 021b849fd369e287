/* Who a reading is of, as text that is safe to show. */
#ifndef ARENATOP_COMPUTE_IDENTITY_H
#define ARENATOP_COMPUTE_IDENTITY_H

#include "read/reading.h"

struct identity {
    uint32_t pid;       /* Ours for it, where we know one. */
    uint32_t inner_pid; /* Its own. */
    uint32_t parent_pid;
    uint32_t uid; /* Its present one, where we know that. */
    uint64_t pid_namespace;
    bool contained;
    bool caches_large;
    bool purges_large;
    bool incomplete;   /* Its segment ran out of room. */
    unsigned given_up; /* A bit for each enum sacrifice. */
    enum process_state state;
    double start_time; /* Seconds since 1970. */
    double age;        /* Seconds from then to the reading, or to its end. */
    char command[65];
    char arguments[257]; /* What follows the command, joined by spaces. */
    char title[324];     /* Both together, or what the process has written over them. */
    bool is_retitled;
};

void identity_from_reading(struct identity *identity, const struct reading *reading);

/* The result lasts until the next call. Not for threads. */
const char *user_name(uint32_t uid);

#endif
