/* The size classes, with the large blocks as one more. */
#include "base/number.h"
#include "view/state.h"
#include "view/widgets.h"

enum { CLASS, BLOCKS, LIVE, FREE, POOLS, FILL, ALLOCS, FREES, TOTAL, GROWTH, TREND };

static const struct column columns[] = {
    [CLASS] = {"CLASS", COLUMN_NUMBER, .width = 6, .ascends = true},
    [BLOCKS] = {"BLOCKS", COLUMN_COUNT, .width = 9, .growth = 4},
    [LIVE] = {"LIVE", COLUMN_BYTES, .width = 9},
    [FREE] = {"FREE", COLUMN_BYTES, .width = 9},
    [POOLS] = {"POOLS", COLUMN_COUNT, .width = 6, .growth = 2},
    [FILL] = {"FILL", COLUMN_FILL, .width = 10, .growth = 15},
    [ALLOCS] = {"ALLOC/s", COLUMN_COMPACT, .width = 7},
    [FREES] = {"FREE/s", COLUMN_COMPACT, .width = 7},
    [TOTAL] = {"ALLOCATED", COLUMN_COUNT, .width = 15, .least_screen = 130},
    [GROWTH] = {"GROWTH", COLUMN_BYTE_RATE, .width = 12, .least_screen = 100},
    [TREND] = {"TREND", COLUMN_PICTURE, .width = 8, .growth = 52},
};

/* Only the classes that were ever used get a row. */
struct rows {
    const struct watch *watch;
    int classes[PA_SEGMENT_CLASSES + 1];
    size_t count;
};

struct trend {
    const struct timeline *timeline;
    int size_class;
};

static double large_figure(const struct watch *watch, size_t column)
{
    const struct large_account *large = &watch->account.large;
    const double growth = timeline_trend(&watch->timeline, PART_LARGE);
    const double figures[] = {
        [CLASS] = INFINITY,
        [BLOCKS] = (double)excess(large->allocs, large->frees),
        [LIVE] = (double)large->live_bytes,
        [FREE] = (double)large->cached_bytes,
        [POOLS] = NAN,
        [FILL] = NAN,
        [ALLOCS] = timeline_rate(&watch->timeline, SERIES_LARGE_ALLOCS),
        [FREES] = timeline_rate(&watch->timeline, SERIES_LARGE_FREES),
        [TOTAL] = (double)large->allocs,
        [GROWTH] = growth,
        [TREND] = growth,
    };

    return figures[column];
}

static double class_figure(const struct watch *watch, int size_class, size_t column)
{
    const struct class_account *class = &watch->account.classes[size_class];
    const double growth = timeline_class_trend(&watch->timeline, size_class);
    const double figures[] = {
        [CLASS] = class->size,
        [BLOCKS] = (double)class->live_blocks,
        [LIVE] = (double)class->live_blocks * class->size,
        [FREE] = (double)class->free_blocks * class->size,
        [POOLS] = (double)class->pools,
        [FILL] = class->pools > 0
                     ? share_of(class->live_blocks, class->live_blocks + class->free_blocks)
                     : NAN,
        [ALLOCS] = timeline_rate(&watch->timeline, SERIES_CLASS_ALLOCS + size_class),
        [FREES] = timeline_rate(&watch->timeline, SERIES_CLASS_FREES + size_class),
        [TOTAL] = (double)class->allocs,
        [GROWTH] = growth,
        [TREND] = growth,
    };

    return figures[column];
}

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct rows *rows = context;
    const int size_class = rows->classes[row];
    const bool is_large = size_class == PA_SITE_LARGE;

    cell->value = is_large ? large_figure(rows->watch, column)
                           : class_figure(rows->watch, size_class, column);
    /* A class needs a pool or two however few its blocks, so their fill is no cause for alarm. */
    if (column == FILL && !is_large && rows->watch->account.classes[size_class].pools <= 2)
        cell->style = STYLE_FAINT;
    if (column != CLASS)
        return;
    cell->style = cell->value == rows->watch->diagnosis.size ? STYLE_WARNING : STYLE_STRONG;
    if (is_large)
        snprintf(cell->text, sizeof cell->text, "large");
    else
        snprintf(cell->text, sizeof cell->text, "%.0f B", cell->value);
}

static uint64_t identify(const void *context, size_t row)
{
    return (uint64_t)((const struct rows *)context)->classes[row];
}

static double sample_live(const void *context, double position)
{
    const struct trend *trend = context;
    double start = timeline_trend_start(trend->timeline, SERIES_HEAP);
    double time = start + position * (timeline_end(trend->timeline) - start);

    return trend->size_class == PA_SITE_LARGE
               ? timeline_value(trend->timeline, PART_LARGE, time)
               : timeline_class_bytes(trend->timeline, trend->size_class, time);
}

static void draw_trend(struct pen pen, const void *context, size_t row, size_t column)
{
    const struct rows *rows = context;

    (void)column;
    draw_sparkline(pen, STYLE_ACCENT, sample_live,
                   &(struct trend){&rows->watch->timeline, rows->classes[row]});
}

static void draw(struct view *view, struct area area)
{
    const struct class_account *classes = view->watch->account.classes;
    struct rows rows = {.watch = view->watch};

    for (int c = 0; c <= PA_SITE_LARGE; c++)
        if (c == PA_SITE_LARGE || class_was_used(&classes[c]))
            rows.classes[rows.count++] = c;

    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = rows.count,
        .context = &rows,
        .fill = fill,
        .identify = identify,
        .draw = draw_trend,
    };
    table_draw(&view->tables[PAGE_CLASSES], &source, area);
}

static bool key(struct view *view, int pressed)
{
    struct table *table = &view->tables[PAGE_CLASSES];

    if (pressed != '\r' || table->shown == 0)
        return false;
    table->follows = true;
    view->sites_class = (int)table->selected_id;
    view->page = PAGE_SITES;
    return true;
}

const struct page classes_page = {
    .name = "Classes",
    .hints = "Enter:sites",
    .has_table = true,
    .sort_column = LIVE,
    .draw = draw,
    .key = key,
};
