#include "read/survey.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "read/page_map.h"
#include "read/stretches.h"

#define GIB (UINT64_C(1) << 30)
#define LONGEST_REUSE_NS (10 * SECOND_NS)

enum {
    CELL_SIZE = 1 << CELL_SHIFT,
    LEAST_PAGE = 4096,
    REST_PER_COST = 200,  /* So surveys take half a percent of a core at most, */
    REST_AFTER_LEAP = 10, /* but for the one that follows a big change. */
    LEAST_CHANGE = 32 << 10,
};

struct walk {
    struct reading *reading;
    int page_map;
    uint64_t page_size;
    struct claims claims;
    struct pages zones[ZONES];
    bool has_skipped;
};

static void add_pages(struct pages *sum, struct pages more, double times)
{
    sum->present += more.present * times;
    sum->exclusive += more.exclusive * times;
}

/* `entries` start at `base`, and cover the bytes from `start` to `end`. */
static struct pages count_pages(const struct walk *walk, const uint64_t *entries, uint64_t base,
                                uint64_t start, uint64_t end)
{
    const uint64_t *entry = entries + (start - base) / walk->page_size;
    uint64_t present = 0;
    uint64_t exclusive = 0;

    for (uint64_t next; start < end; start = next, entry++) {
        next = smaller((start | (walk->page_size - 1)) + 1, end);
        present += page_is_anonymous(*entry) ? next - start : 0;
        exclusive += page_is_anonymous(*entry) && page_is_exclusive(*entry) ? next - start : 0;
    }
    return (struct pages){(double)present, (double)exclusive};
}

/* For a part of a stretch that lies within one cell. */
static struct pages count_cell(struct walk *walk, uint64_t start, uint64_t end, enum zone zone)
{
    uint64_t entries[CELL_SIZE / LEAST_PAGE];

    if (!page_map_read(walk->page_map, start / walk->page_size, entries,
                       (end - start) / walk->page_size))
        return (struct pages){0};
    for (struct claim *claim = &walk->claims.each[claims_after(&walk->claims, start)];
         claim < walk->claims.each + walk->claims.count && claim->start < end; claim++) {
        claim->is_in_arena = zone == ZONE_ARENAS;
        add_pages(&claim->pages,
                  count_pages(walk, entries, start, larger(claim->start, start),
                              smaller(claim->end, end)),
                  1);
    }

    const struct pages pages = count_pages(walk, entries, start, start, end);
    const struct cell_pages cell = {start >> CELL_SHIFT, whole_number(pages.present)};

    if (zone == ZONE_ARENAS && cell.bytes != 0)
        buffer_append(&walk->reading->extras[EXTRA_CELLS], &cell, sizeof cell);
    return pages;
}

static void note_stack(struct reading *reading, uint32_t tid, struct pages pages)
{
    uint64_t ticks;

    if (!process_start_ticks(tid, &ticks))
        return;

    const uint64_t age_ns =
        excess(clock_ns(CLOCK_BOOTTIME), ticks * (SECOND_NS / (uint64_t)sysconf(_SC_CLK_TCK)));
    const struct stack_pages stack = {excess(reading->seen.time_ns, age_ns),
                                      whole_number(pages.present)};

    buffer_append(&reading->extras[EXTRA_STACKS], &stack, sizeof stack);
}

static void count_stretch(struct walk *walk, const struct stretch *stretch)
{
    struct pages pages = {0};

    /* Even empty addresses take a millisecond for every few GiB. */
    if (stretch->end - stretch->start > larger(64 * GIB, 8 * walk->reading->seen.rss_bytes)) {
        walk->has_skipped = true;
        return;
    }
    for (uint64_t start = stretch->start, end; start < stretch->end; start = end) {
        end = smaller((start | (CELL_SIZE - 1)) + 1, stretch->end);
        add_pages(&pages, count_cell(walk, start, end, stretch->zone), 1);
    }
    add_pages(&walk->zones[stretch->zone], pages, 1);
    if (stretch->tid != 0)
        note_stack(walk->reading, stretch->tid, pages);
}

/* The resident part of `total` bytes of live large blocks, in glibc's arenas or outside them. The
 * samples are measured, and the blocks that they stand for are taken to be like them. */
static struct pages estimate_live(const struct claims *claims, bool in_arenas, uint64_t total)
{
    struct pages measured = {0};
    struct pages alike = {0};
    double sampled = 0;
    double stood_for = 0;

    for (const struct claim *claim = claims->each; claim < claims->each + claims->count; claim++) {
        const double size = (double)(claim->end - claim->start);

        if (claim->is_mapping || claim->is_in_arena != in_arenas)
            continue;
        add_pages(&measured, claim->pages, 1);
        add_pages(&alike, claim->pages, ((double)claim->weight - size) / size);
        sampled += size;
        stood_for += (double)claim->weight - size;
    }
    if (stood_for > 0)
        add_pages(&measured, alike, fmax((double)total - sampled, 0) / stood_for);
    else
        add_pages(&measured, (struct pages){1, 1}, fmax((double)total - sampled, 0));
    return measured;
}

/* Moves pages out of a zone, which cannot give more than was found in it. */
static void take(struct pages *use, struct pages *zone, struct pages wanted)
{
    const double present = fmin(wanted.present, zone->present);
    const double exclusive = fmax(fmin(fmin(wanted.exclusive, present), zone->exclusive),
                                  present - (zone->present - zone->exclusive));

    add_pages(use, (struct pages){present, exclusive}, 1);
    add_pages(zone, (struct pages){present, exclusive}, -1);
}

/* A version 1 segment does not say, so there its samples must. */
static uint64_t mapped_bytes(const struct walk *walk)
{
    uint64_t sum = 0;

    if (walk->reading->header.version > 1)
        return walk->reading->header.mapped_bytes;
    for (size_t i = 0; i < walk->claims.count; i++)
        sum += walk->claims.each[i].is_in_arena ? 0 : walk->claims.each[i].weight;
    return sum;
}

static void find_uses(struct walk *walk, struct pages uses[USES])
{
    const uint64_t live = walk->reading->seen.survey.large_live_bytes;
    const uint64_t mapped = smaller(mapped_bytes(walk), live);
    const double spare = (double)walk->reading->header.spare_bytes;
    struct pages *zones = walk->zones;

    take(&uses[USE_LARGE_LIVE], &zones[ZONE_ARENAS],
         estimate_live(&walk->claims, true, live - mapped));
    take(&uses[USE_LARGE_LIVE], &zones[ZONE_OTHER], estimate_live(&walk->claims, false, mapped));
    uses[USE_LARGE_FREE] = zones[ZONE_ARENAS];
    take(&uses[USE_LARGE_FREE], &zones[ZONE_OTHER], (struct pages){spare, spare});
    uses[USE_POOLS] = zones[ZONE_POOLS];
    uses[USE_TABLES] = zones[ZONE_TABLES];
    uses[USE_STACKS] = zones[ZONE_STACKS];
    uses[USE_MAPPINGS] = zones[ZONE_OTHER];
}

static struct pages sum_of(const struct pages uses[USES])
{
    struct pages sum = {0};

    for (int use = 0; use < USES; use++)
        add_pages(&sum, uses[use], 1);
    return sum;
}

/* What it comes to if only that part of each shared page counts. */
static double counting(struct pages pages, double part)
{
    return pages.exclusive + (pages.present - pages.exclusive) * part;
}

static double part_giving(struct pages pages, double bytes)
{
    return pages.present > pages.exclusive
               ? fmin(fmax((bytes - pages.exclusive) / (pages.present - pages.exclusive), 0), 1)
               : 1;
}

/* Memory that has only been read shows the kernel's page of zeroes, which looks like any shared
 * page but is not in RSS. The kernel's own count tells how many of those there are. The process may
 * have changed between its two counts. */
static void reconcile(struct pages uses[USES], uint64_t count_before, uint64_t count_after,
                      bool has_skipped)
{
    const double real = part_giving(sum_of(uses), (double)larger(count_before, count_after));

    for (int use = 0; use < USES; use++)
        uses[use].present = counting(uses[use], real);

    const double rest = fmax((double)smaller(count_before, count_after) - sum_of(uses).present, 0);

    add_pages(&uses[has_skipped ? USE_MAPPINGS : USE_UNKNOWN], (struct pages){rest, rest}, 1);
}

static void divide_among_sharers(struct observation *seen, const struct pages uses[USES])
{
    const struct pages anonymous = sum_of(uses);
    const struct pages all = {anonymous.present + (double)seen->file_rss_bytes,
                              anonymous.exclusive};
    struct survey *survey = &seen->survey;
    struct process_pss pss = {.whole = whole_number(counting(all, 0.5))};

    /* A big process that shares next to nothing is spared the wait: that guess is within 1%. */
    survey->has_pss = (all.present > (double)GIB && all.exclusive > 0.98 * all.present) ||
                      process_pss(seen->pid, &pss);
    if (!survey->has_pss)
        return;

    const double part = pss.anonymous != 0 ? part_giving(anonymous, (double)pss.anonymous)
                                           : part_giving(all, (double)pss.whole);

    for (int use = 0; use < USES; use++)
        survey->proportional[use] = whole_number(counting(uses[use], part));
    survey->proportional_shared =
        pss.anonymous != 0 ? pss.shared : whole_number((double)seen->shared_rss_bytes * part);
    survey->proportional_files =
        pss.anonymous != 0
            ? pss.files
            : whole_number((double)(seen->file_rss_bytes - seen->shared_rss_bytes) * part);
}

static bool walk_pages(struct reading *reading)
{
    struct observation *seen = &reading->seen;
    struct walk walk = {.reading = reading,
                        .page_map = page_map_open(seen->pid),
                        .page_size = (uint64_t)getpagesize(),
                        .claims = claims_of(reading)};
    struct stretches stretches = {0};
    struct process_status after;
    struct pages uses[USES] = {{0}};
    bool done = walk.page_map >= 0 && stretches_of(&stretches, reading, &walk.claims);

    for (size_t i = 0; done && i < stretches.count; i++)
        count_stretch(&walk, &stretches.each[i]);
    done = done && process_status(seen->pid, &after) && after.anonymous_bytes != 0;
    if (done) {
        find_uses(&walk, uses);
        reconcile(uses, seen->rss_bytes - seen->file_rss_bytes, after.anonymous_bytes,
                  walk.has_skipped);
        for (int use = 0; use < USES; use++)
            seen->survey.resident[use] = whole_number(uses[use].present);
        divide_among_sharers(seen, uses);
    }
    if (walk.page_map >= 0)
        close(walk.page_map);
    free(stretches.each);
    free(walk.claims.each);
    return done;
}

static void count_live_bytes(struct survey *survey, const struct reading *reading)
{
    struct pa_large_totals large = {0};
    struct pa_heap_entry heap;
    uint64_t small = 0;

    for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_HEAPS); i++) {
        reading_entry(reading, PA_TABLE_HEAPS, i, &heap, sizeof heap);
        pa_large_totals_add(&large, &heap);
        for (uint64_t c = 0; c < PA_SEGMENT_CLASSES; c++)
            small += (heap.allocs[c] - heap.frees[c]) * (c + 1) * PA_SEGMENT_CLASS_STEP;
    }
    survey->small_live_bytes = pa_at_least_zero(small);
    survey->large_live_bytes = pa_at_least_zero(large.alloc_bytes - large.free_bytes);
}

static bool are_close(uint64_t a, uint64_t b)
{
    return larger(a, b) - smaller(a, b) < LEAST_CHANGE;
}

static bool still_serves(const struct survey *old, const struct observation *seen)
{
    const uint64_t age_ns = seen->time_ns - old->time_ns;
    uint64_t anonymous = 0;

    for (int use = 0; use < USES; use++)
        anonymous += old->resident[use];

    const uint64_t now = seen->rss_bytes - seen->file_rss_bytes;
    const bool has_leapt = larger(now, anonymous) - smaller(now, anonymous) > anonymous / 16;

    return old->outcome == SURVEY_DONE &&
           (age_ns < (has_leapt ? REST_AFTER_LEAP : REST_PER_COST) * old->cost_ns ||
            (age_ns < LONGEST_REUSE_NS && are_close(anonymous, now) &&
             are_close(old->small_live_bytes, seen->survey.small_live_bytes) &&
             are_close(old->large_live_bytes, seen->survey.large_live_bytes)));
}

void survey_take(struct reading *reading, const struct reading *before)
{
    const uint64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    struct survey *survey = &reading->seen.survey;

    count_live_bytes(survey, reading);
    if (before != NULL && readings_are_of_one_process(reading, before) &&
        still_serves(&before->seen.survey, &reading->seen)) {
        *survey = before->seen.survey;
        for (int id = EXTRA_CELLS; id <= EXTRA_STACKS; id++)
            buffer_append(&reading->extras[id], before->extras[id].data, before->extras[id].size);
    } else if (walk_pages(reading)) {
        survey->outcome = SURVEY_DONE;
        survey->time_ns = reading->seen.time_ns;
        survey->cost_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;
    } else {
        *survey = (struct survey){.outcome = SURVEY_REFUSED};
    }
}
