#include "compute/caveats.h"

#include <stdio.h>
#include <string.h>

#include "base/format.h"
#include "base/number.h"

#define TABLE(id) (1U << PA_TABLE_##id)

static const struct {
    const char *name;
    const char *words;
    uint32_t tables;
} sacrifices[SACRIFICES] = {
    [GAVE_UP_HISTORY] = {"history", "history",
                         TABLE(SNAPSHOTS) | TABLE(SECONDS) | TABLE(MINUTES) | TABLE(EVENTS) |
                             TABLE(PASTS)},
    [GAVE_UP_STACKS] = {"stacks", "depth of stacks",
                        TABLE(STACKS) | TABLE(FRAMES) | TABLE(MODULES) | TABLE(TEXT)},
    [GAVE_UP_SITES] = {"sites", "sites or samples", TABLE(SITES) | TABLE(SAMPLES)},
    [GAVE_UP_POOL_MAP] = {"pool_map", "the pool map", TABLE(ARENAS)},
    [GAVE_UP_THREADS] = {"threads", "threads' own counts", TABLE(HEAPS)},
};

unsigned sacrifices_of(const struct pa_segment_header *header)
{
    unsigned found = 0;

    for (unsigned i = 0; i < SACRIFICES; i++)
        found |= (header->cut_tables & sacrifices[i].tables) != 0 ? 1U << i : 0;
    return found;
}

const char *sacrifice_name(enum sacrifice sacrifice)
{
    return sacrifices[sacrifice].name;
}

#define APPEND(...) snprintf(text + strlen(text), size - strlen(text), __VA_ARGS__)

static void write_sacrifices(char *text, size_t size, const struct pa_segment_header *header,
                             unsigned unmissed)
{
    unsigned left = sacrifices_of(header) & ~unmissed;

    if (left == 0) {
        if ((header->flags & PA_SEGMENT_INCOMPLETE) != 0)
            APPEND("The segment ran out of room, so some figures are too low. ");
        return;
    }
    APPEND("Short of room, the segment gave up some ");
    for (unsigned i = 0; i < SACRIFICES; i++) {
        if ((left & 1U << i) == 0)
            continue;
        left &= ~(1U << i);
        APPEND("%s%s", sacrifices[i].words,
               left == 0             ? ". "
               : (left & (left - 1)) ? ", "
                                     : " and ");
    }
    if ((header->flags & PA_SEGMENT_INCOMPLETE) != 0)
        APPEND("Totals may lag a little. ");
    if (header->allowance < PA_SEGMENT_MAX_SIZE)
        APPEND("Its share of PYARENA_DIR is %s; a bigger filesystem gives more. ",
               format_bytes(header->allowance).text);
}

void caveats_write(char *text, size_t size, const struct reading *reading,
                   const struct account *account, unsigned unmissed)
{
    const uint32_t flags = reading->header.flags;

    text[0] = '\0';
    write_sacrifices(text, size, &reading->header, unmissed);
    if (account->fallbacks > 0)
        APPEND("The arenas could not grow: %s small requests went to glibc. ",
               format_count(account->fallbacks).text);
    if ((flags & PA_SEGMENT_BYPASSED) != 0 && account->allocs == 0)
        APPEND("Another malloc comes before pyarena's, so no block is counted. ");
    if ((flags & PA_SEGMENT_DEBUG) != 0)
        APPEND("PYARENA_DEBUG is on, so sizes include guard bytes. ");
    if ((flags & PA_SEGMENT_CHUNKS_UNKNOWN) != 0)
        APPEND("Caching and purging of large blocks are off: this glibc is not understood. ");
    if ((flags & PA_SEGMENT_USER_TUNED) != 0)
        APPEND("Purging of large blocks is off: the user or the program has tuned glibc. ");
    text[excess(strlen(text), 1)] = '\0';
}
