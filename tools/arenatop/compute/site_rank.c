#include "compute/site_rank.h"

#include <math.h>
#include <stdlib.h>

#include "base/number.h"
#include "compute/site_sums.h"
#include "names/blame.h"

static const char *const order_names[SITE_ORDER_COUNT] = {"live", "peak", "growth", "calls",
                                                          "pinned"};

const char *site_order_name(enum site_order order)
{
    return order_names[order];
}

uint64_t site_samples_behind(const struct site_row *row, enum site_order order)
{
    return order == SITE_BY_PEAK || order == SITE_BY_CALLS ? row->total_samples : row->live_samples;
}

static void finish(struct site_row *row)
{
    const struct site_estimate *live = &row->by[SITE_BY_LIVE];
    struct site_estimate *peak = &row->by[SITE_BY_PEAK];

    if (row->aged_bytes > 0)
        row->mean_age /= row->aged_bytes;
    /* Thinning makes samples heavier than the totals tell. */
    if (live->value > 0)
        peak->error = fmax(peak->error, peak->value * live->error / live->value);
    for (int order = 0; order < SITE_ORDER_COUNT; order++)
        row->by[order].error = sqrt(row->by[order].error);
}

static int by_figure(const void *first, const void *second, void *context)
{
    const struct site_row *a = first;
    const struct site_row *b = second;
    const enum site_order *order = context;

    if (a->by[*order].value != b->by[*order].value)
        return COMPARE(b->by[*order].value, a->by[*order].value);
    return a->site != b->site ? COMPARE(a->site, b->site) : COMPARE(a->code, b->code);
}

static int by_code_and_figure(const void *first, const void *second, void *order)
{
    const struct site_row *a = first;
    const struct site_row *b = second;

    return a->code != b->code ? COMPARE(a->code, b->code) : by_figure(a, b, order);
}

static size_t rank(struct site_row *rows, size_t count, enum site_order order)
{
    size_t kept = 0;

    for (size_t i = 0; i < count; i++) {
        finish(&rows[i]);
        if (rows[i].by[order].value > 0)
            rows[kept++] = rows[i];
    }
    qsort_r(rows, kept, sizeof *rows, by_figure, &order);
    return kept;
}

size_t sites_rank(const struct reading *reading, const struct site_query *query,
                  struct site_row **rows)
{
    const size_t count = sites_sum(reading, query, rows);

    return rank(*rows, count, query->order);
}

static void merge(struct site_row *sum, const struct site_row *row, enum site_order order)
{
    sum->processes += row->reading != sum->reading && row->by[order].value > 0;
    sum->stacks = (uint32_t)larger(sum->stacks, row->stacks);
    sum->classes |= row->classes;
    for (int i = 0; i < SITE_ORDER_COUNT; i++) {
        sum->by[i].value += row->by[i].value;
        sum->by[i].error += row->by[i].error;
    }
    sum->live_samples += row->live_samples;
    sum->total_samples += row->total_samples;
    sum->live_blocks += row->live_blocks;
    sum->live_allocated += row->live_allocated;
    sum->growth_seconds = fmax(sum->growth_seconds, row->growth_seconds);
    sum->alloc_bytes += row->alloc_bytes;
    sum->alloc_blocks += row->alloc_blocks;
    sum->aged_bytes += row->aged_bytes;
    sum->mean_age += row->mean_age;
    sum->oldest_age = fmax(sum->oldest_age, row->oldest_age);
}

static void append_rows(struct buffer *all, const struct reading *reading,
                        const struct site_query *query)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    struct site_row *rows;
    const size_t count = sites_sum(reading, query, &rows);

    /* Another process has the same stack at other addresses. */
    for (size_t i = 0; !query->by_code && i < count; i++)
        rows[i].code = frames_hash(frames, site_describe(query->symbols, reading, rows[i].site,
                                                         frames, COUNT_OF(frames))) ^
                       rows[i].is_mapping;
    buffer_append(all, rows, count * sizeof *rows);
    free(rows);
}

size_t sites_rank_all(struct readings readings, const struct site_query *query,
                      struct site_row **rows)
{
    const uint64_t span_ns = excess(readings.each[0]->seen.time_ns, query->since_ns);
    enum site_order order = query->order;
    struct site_query own = *query;
    struct buffer all = {0};
    size_t kept = 0;

    if (readings.count == 1)
        return sites_rank(readings.each[0], query, rows);
    for (size_t i = 0; i < readings.count; i++) {
        if (query->since_ns != 0)
            own.since_ns = larger(excess(readings.each[i]->seen.time_ns, span_ns), 1);
        append_rows(&all, readings.each[i], &own);
    }

    const size_t count = all.size / sizeof **rows;
    struct site_row *each = *rows = (struct site_row *)(void *)all.data;

    if (count == 0)
        return 0;
    qsort_r(each, count, sizeof *each, by_code_and_figure, &order);
    for (size_t i = 0; i < count; i++) {
        if (kept > 0 && each[kept - 1].code == each[i].code)
            merge(&each[kept - 1], &each[i], order);
        else
            each[kept++] = each[i];
    }
    return rank(each, kept, order);
}
