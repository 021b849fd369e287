/* The ring's events, with runs of the same kind folded into one. */
#ifndef ARENATOP_COMPUTE_EVENTS_H
#define ARENATOP_COMPUTE_EVENTS_H

#include "read/reading.h"

struct event {
    uint64_t number; /* Of the run's first record. */
    uint64_t kind;
    double time; /* Of its last. */
    uint32_t repeats;
    uint64_t values[4]; /* Amounts are summed over the run. */
};

/* Oldest first. All zero is empty. */
struct events {
    struct event *rows;
    size_t count;
    size_t room;
};

struct event_text {
    char text[112];
};

void events_update(struct events *events, const struct reading *reading);
void events_free(struct events *events);

const char *event_name(const struct event *event); /* Such as "arena_mapped". */
struct event_text event_describe(const struct event *event);

#endif
