#include "compute/difference.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "compute/outcome.h"
#include "names/blame.h"

/* Compilers number their copies of a function, and Rust ends each name in a hash. */
static size_t stable_length(const char *function)
{
    static const char *const marks[] = {" [clone ", ".constprop", ".isra",
                                        ".part.",   ".cold",      ".llvm."};
    const char *hash = strstr(function, "::h");
    size_t length = strlen(function);

    while (hash != NULL && strstr(hash + 1, "::h") != NULL)
        hash = strstr(hash + 1, "::h");
    if (hash != NULL && strspn(hash + 3, "0123456789abcdef") == 16)
        length = (size_t)(hash - function);
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (strstr(function, marks[i]) != NULL)
            length = smaller(length, (size_t)(strstr(function, marks[i]) - function));
    }
    return length;
}

uint64_t difference_key(const struct difference *difference, const struct site_frame *frame)
{
    char function[1024];

    if (difference->is_one_process)
        return frames_hash(frame, 1);
    snprintf(function, sizeof function, "%.*s", (int)stable_length(frame->function),
             frame->function);
    /* Builds are made in different directories. */
    return frames_hash(&(struct site_frame){.function = function, .file = basename(frame->file)},
                       1);
}

struct site_query difference_query(const struct difference *difference, enum measure measure)
{
    const bool is_left = measure == MEASURE_LIVE && difference->have_ended;

    return (struct site_query){.order = measure == MEASURE_PEAK ? SITE_BY_PEAK : SITE_BY_LIVE,
                               .size_class = is_left ? SITE_ANY_BLOCKS : SITE_ANY_CLASS,
                               .without_runtime = is_left};
}

struct gathering {
    struct difference *difference;
    struct symbols *symbols;
    struct buffer entries; /* Of struct site_change, one for each row of each ranking. */
};

/* Each row adds its figure to `side`, unless that is SIDES, and its variance so many times. */
static void gather(struct gathering *gathering, struct site_query query, enum side side,
                   double times)
{
    const struct difference *difference = gathering->difference;
    const struct service *service = difference->sides[side == BEFORE ? BEFORE : AFTER];
    const enum measure measure = query.order == SITE_BY_PEAK ? MEASURE_PEAK : MEASURE_LIVE;
    struct site_frame frames[SITE_FRAME_ROOM];
    struct site_row *rows;

    query.symbols = gathering->symbols;
    query.by_code = query.is_brief = true;

    const size_t count = sites_rank_all(service->readings, &query, &rows);

    for (const struct site_row *row = rows; row < rows + count; row++) {
        const struct site_estimate estimate = row->by[query.order];
        const size_t depth =
            site_describe(query.symbols, row->reading, row->site, frames, COUNT_OF(frames));
        struct site_change entry = {
            .blame = frames[site_blame(frames, depth)],
            .reading = row->reading,
            .site = row->site,
            .blame_rank = side == BEFORE ? -1 / estimate.value : estimate.value,
        };

        entry.key = difference_key(difference, &entry.blame);
        if (side != SIDES)
            entry.changes[measure].bytes[side] = estimate.value;
        entry.changes[measure].variance = times * estimate.error * estimate.error;
        buffer_append(&gathering->entries, &entry, sizeof entry);
    }
    free(rows);
}

static void gather_all(struct gathering *gathering)
{
    const struct difference *difference = gathering->difference;
    const uint64_t between_ns = difference->sides[BEFORE]->head.reading.seen.time_ns;
    struct site_query query = difference_query(difference, MEASURE_LIVE);
    const bool shares_samples = difference->is_one_process &&
                                between_ns <= difference->sides[AFTER]->head.reading.seen.time_ns;

    /* A sample that is live on both sides cancels out, and its error with it. Those are the later
     * side's samples less its new ones. */
    gather(gathering, query, BEFORE, 1);
    gather(gathering, query, AFTER, shares_samples ? -1 : 1);
    query.since_ns = between_ns + 1;
    if (shares_samples && !reading_is_exact(&difference->sides[AFTER]->head.reading))
        gather(gathering, query, SIDES, 2);
    for (enum side side = BEFORE; side < SIDES && !difference->is_one_process; side++)
        gather(gathering, difference_query(difference, MEASURE_PEAK), side, 1);
}

static int by_key_and_rank(const void *left, const void *right)
{
    const struct site_change *a = left;
    const struct site_change *b = right;

    return a->key != b->key ? COMPARE(a->key, b->key) : COMPARE(b->blame_rank, a->blame_rank);
}

static void add_change(struct change *sum, const struct change *change)
{
    sum->bytes[BEFORE] += change->bytes[BEFORE];
    sum->bytes[AFTER] += change->bytes[AFTER];
    sum->variance += change->variance;
}

static void match_sites(struct difference *difference, struct symbols *symbols)
{
    struct gathering gathering = {difference, symbols, {0}};
    size_t kept = 0;

    gather_all(&gathering);
    buffer_resize(&gathering.entries, gathering.entries.size);

    struct site_change *sites = (struct site_change *)(void *)gathering.entries.data;
    const size_t count = gathering.entries.size / sizeof *sites;

    qsort(sites, count, sizeof *sites, by_key_and_rank);
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || sites[kept - 1].key != sites[i].key) {
            sites[kept++] = sites[i];
            continue;
        }
        for (int measure = 0; measure < MEASURES; measure++)
            add_change(&sites[kept - 1].changes[measure], &sites[i].changes[measure]);
    }
    for (size_t i = 0; i < kept; i++)
        sites[i].changes[MEASURE_LIVE].variance = fmax(sites[i].changes[MEASURE_LIVE].variance, 0);
    difference->sites = sites;
    difference->site_count = kept;
}

static double size_of(const struct site_change *site, enum measure measure)
{
    if (measure != MEASURES)
        return fabs(change_of(&site->changes[measure]));
    return fmax(fabs(change_of(&site->changes[MEASURE_LIVE])),
                fabs(change_of(&site->changes[MEASURE_PEAK])));
}

static int by_size(const void *left, const void *right, void *measure)
{
    const struct site_change *a = left;
    const struct site_change *b = right;
    const double first = size_of(a, *(enum measure *)measure);
    const double second = size_of(b, *(enum measure *)measure);

    return first != second ? COMPARE(second, first) : COMPARE(a->key, b->key);
}

void difference_sort(struct difference *difference, enum measure measure)
{
    qsort_r(difference->sites, difference->site_count, sizeof *difference->sites, by_size,
            &measure);
}

static int by_size_of_total(const void *left, const void *right)
{
    const struct total_change *a = left;
    const struct total_change *b = right;
    const int order = COMPARE(fabs(change_of(&b->change)), fabs(change_of(&a->change)));

    return order != 0 ? order : strcmp(a->name, b->name);
}

static struct total_change total_of(const char *name, const char *key, const uint64_t bytes[SIDES])
{
    return (struct total_change){name, key, {{(double)bytes[BEFORE], (double)bytes[AFTER]}, 0}};
}

/* If only one side is measured, both are taken as they were allocated. */
static void compare_parts(struct difference *difference)
{
    const bool are_alike =
        difference->sides[BEFORE]->account.detail == difference->sides[AFTER]->account.detail;

    for (enum part part = 0; part < (are_alike ? RSS_PARTS : HEAP_PARTS); part++) {
        uint64_t bytes[SIDES] = {0};
        bool is_known = part != PART_EMPTY;

        for (int side = 0; side < SIDES; side++) {
            const struct service *service = difference->sides[side];

            is_known &= !are_alike || account_knows(&service->account, part);
            if (are_alike)
                account_by_key(&service->account, part, &bytes[side]);
            for (size_t i = 0; !are_alike && i < service->count; i++)
                bytes[side] +=
                    service->members[i].watch->account.parts[part] +
                    (part == PART_FREE) * service->members[i].watch->account.parts[PART_EMPTY];
        }
        if (is_known)
            difference->parts[difference->part_count++] = total_of(
                part == PART_FREE ? "free in pools" : part_name(part), part_key(part), bytes);
    }
    qsort(difference->parts, difference->part_count, sizeof *difference->parts, by_size_of_total);
}

static void compare_totals(struct difference *difference, struct symbols *symbols)
{
    struct total_change *totals = difference->totals;
    uint64_t rss[SIDES];
    uint64_t peak_rss[SIDES];
    uint64_t peak[SIDES] = {0};
    uint64_t left[SIDES] = {0};

    for (int side = 0; side < SIDES; side++) {
        const struct service *service = difference->sides[side];

        rss[side] = service->account.rss_bytes;
        peak_rss[side] = service->head.reading.seen.peak_rss_bytes;
        for (size_t i = 0; i < service->count; i++) {
            peak[side] = larger(peak[side], outcome_peak(service->members[i].watch));
            if (difference->have_ended)
                left[side] += outcome_left(service->members[i].watch, symbols).bytes;
        }
    }
    if (rss[BEFORE] != 0 && rss[AFTER] != 0)
        *totals++ = total_of("resident", "rss", rss);
    if (peak_rss[BEFORE] != 0 && peak_rss[AFTER] != 0)
        *totals++ = total_of("peak RSS", "peak_rss", peak_rss);
    if (difference->sides[BEFORE]->head.reading.header.version > 1 &&
        difference->sides[AFTER]->head.reading.header.version > 1)
        *totals++ = total_of("peak", "peak", peak);
    if (difference->have_ended)
        *totals++ = total_of("left at exit", "left", left);
    difference->total_count = (size_t)(totals - difference->totals);
}

void difference_take(struct difference *difference, const struct service *before,
                     const struct service *after, struct symbols *symbols)
{
    *difference = (struct difference){
        .sides = {before, after},
        .is_one_process = readings_are_of_one_process(&before->head.reading, &after->head.reading),
        .have_ended = before->head.reading.header.state == PA_SEGMENT_EXITED &&
                      after->head.reading.header.state == PA_SEGMENT_EXITED,
    };
    compare_totals(difference, symbols);
    compare_parts(difference);
    match_sites(difference, symbols);
    difference_sort(difference, MEASURES);
}
