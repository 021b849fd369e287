#include "compute/events.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"

enum { MAX_RECORDS = 8192, LOOK_BACK = 8 };

static bool folds(uint64_t kind)
{
    return kind == PA_EVENT_ARENA_MAPPED || kind == PA_EVENT_ARENA_RELEASED ||
           kind == PA_EVENT_POOLS_RELEASED || kind == PA_EVENT_PAGES_RELEASED ||
           kind == PA_EVENT_COLLECTION;
}

/* A run is what happened within one whole second, so that its row stays put as the ring turns.
 * Kinds that alternate still fold. */
static struct event *run_for(struct events *events, const struct pa_event_record *record)
{
    uint64_t second = record->header.time_ns / SECOND_NS;

    for (size_t back = 1; folds(record->kind) && back <= smaller(LOOK_BACK, events->count);
         back++) {
        struct event *run = &events->rows[events->count - back];

        if ((uint64_t)run->time == second && run->kind == record->kind &&
            (run->kind != PA_EVENT_COLLECTION || run->values[0] == record->values[0]))
            return run;
    }
    return NULL;
}

static void add_record(struct events *events, const struct pa_event_record *record)
{
    struct event *event = run_for(events, record);

    if (event == NULL) {
        events->rows = array_reserve(events->rows, &events->room, events->count + 1, sizeof *event);
        event = &events->rows[events->count++];
        *event = (struct event){
            .number = record->header.number,
            .kind = record->kind,
            .values = {record->values[0]},
        };
    }
    event->time = seconds_of(record->header.time_ns);
    event->repeats++;
    for (size_t i = 1; i < COUNT_OF(event->values); i++)
        event->values[i] += record->values[i];
}

void events_update(struct events *events, const struct reading *reading)
{
    const uint64_t end = ring_end(reading, PA_TABLE_EVENTS);
    struct pa_event_record record;

    events->count = 0;
    for (uint64_t n = larger(ring_first(reading, PA_TABLE_EVENTS), excess(end, MAX_RECORDS));
         n < end; n++)
        if (ring_record(reading, PA_TABLE_EVENTS, n, &record, sizeof record))
            add_record(events, &record);
}

void events_free(struct events *events)
{
    free(events->rows);
    *events = (struct events){0};
}

const char *event_name(const struct event *event)
{
    static const char *const names[] = {
        [0] = "unknown",
        [PA_EVENT_ARENA_MAPPED] = "arena_mapped",
        [PA_EVENT_ARENA_RELEASED] = "arena_released",
        [PA_EVENT_POOLS_RELEASED] = "pools_released",
        [PA_EVENT_TRIM] = "trim",
        [PA_EVENT_SYSTEM_TRIM] = "system_trim",
        [PA_EVENT_GROWTH_FAILED] = "growth_failed",
        [PA_EVENT_FORKED] = "forked",
        [PA_EVENT_COLLECTION] = "collection",
        [PA_EVENT_PAGES_RELEASED] = "pages_released",
    };

    return names[event->kind < COUNT_OF(names) ? event->kind : 0];
}

struct event_text event_describe(const struct event *event)
{
    const uint64_t *values = event->values;
    struct event_text line = {"from a newer library"};
    char *text = line.text;
    const size_t size = sizeof line.text;

    switch (event->kind) {
    case PA_EVENT_ARENA_MAPPED:
        snprintf(text, size, "%s from 0x%" PRIx64, format_bytes(values[1]).text, values[0]);
        break;
    case PA_EVENT_ARENA_RELEASED:
    case PA_EVENT_POOLS_RELEASED:
    case PA_EVENT_PAGES_RELEASED:
        snprintf(text, size, "%s back to the kernel", format_bytes(values[1]).text);
        break;
    case PA_EVENT_TRIM:
        snprintf(text, size, "malloc_trim gave back %s of pools", format_bytes(values[0]).text);
        break;
    case PA_EVENT_SYSTEM_TRIM:
        snprintf(text, size, "asked glibc to give back %s", format_bytes(values[0]).text);
        break;
    case PA_EVENT_GROWTH_FAILED:
        snprintf(text, size, "the arenas stopped at %s", format_bytes(values[0]).text);
        break;
    case PA_EVENT_FORKED:
        snprintf(text, size, "from process %" PRIu64, values[0]);
        break;
    case PA_EVENT_COLLECTION:
        snprintf(text, size, "generation %u: freed %.8s of %.8s in %s", (uint32_t)values[0],
                 format_compact((double)values[1]).text, format_compact((double)values[3]).text,
                 format_seconds(seconds_of(values[2])).text);
        break;
    default:
        break;
    }
    return line;
}
