/* The call sites in one order, with the selected one's stack below them. */
#include <stdlib.h>

#include "compute/pool.h"
#include "print/site_format.h"
#include "view/state.h"
#include "view/widgets.h"

enum { VALUE, ERROR, SAMPLES, AGE, SIZES, SHARE, SITE };

/* Sorting or filtering by name has to look every row up. */
enum { MAX_ROWS = 500 };

struct rows {
    struct view *view;
    struct site_row *sites;
};

static size_t describe(const struct rows *rows, size_t row, struct site_frame frames[])
{
    return site_describe(rows->view->symbols, &rows->view->watch->reading, rows->sites[row].site,
                         frames, SITE_FRAME_ROOM);
}

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct rows *rows = context;
    const struct site_row *site = &rows->sites[row];
    const enum site_order order = rows->view->sites_order;
    struct site_frame frames[SITE_FRAME_ROOM];

    if (column == VALUE) {
        cell->value = site->by[order].value;
        cell->style = STYLE_STRONG;
        snprintf(cell->text, sizeof cell->text, "%s", site_format_value(site, order).text);
    } else if (column == ERROR) {
        cell->style = STYLE_FAINT;
        snprintf(cell->text, sizeof cell->text, "%s", site_format_error(site, order).text);
    } else if (column == SAMPLES) {
        cell->value = (double)site_samples_behind(site, order);
    } else if (column == AGE && site->live_samples > 0) {
        cell->value = site->mean_age;
    } else if (column == SIZES) {
        snprintf(cell->text, sizeof cell->text, "%s", site_format_sizes(site).text);
    } else if (column == SITE) {
        snprintf(cell->text, sizeof cell->text, "%.*s", (int)sizeof cell->text - 1,
                 site_format_trail(frames, describe(rows, row, frames)).text);
    }
}

static uint64_t identify(const void *context, size_t row)
{
    return ((const struct rows *)context)->sites[row].site;
}

static void draw_share(struct pen pen, const void *context, size_t row, size_t column)
{
    const struct rows *rows = context;
    const enum site_order order = rows->view->sites_order;
    const double best = rows->sites[0].by[order].value;

    (void)column;
    draw_meter(pen, STYLE_ACCENT, best > 0 ? rows->sites[row].by[order].value / best : 0);
}

static void draw_choices(struct pen pen, const struct view *view, size_t count)
{
    pen_write(&pen, STYLE_FAINT, "Ranked by ");
    for (enum site_order order = 0; order < SITE_ORDER_COUNT; order++)
        pen_print(&pen, order == view->sites_order ? STYLE_ACCENT : STYLE_FAINT,
                  order == view->sites_order ? "[%s]" : " %s ", site_order_name(order));
    if (view->sites_class == PA_SITE_LARGE)
        pen_write(&pen, STYLE_WARNING, "  large blocks only");
    else if (view->sites_class != SITE_ANY_CLASS)
        pen_print(&pen, STYLE_WARNING, "  the %u B class only", class_size(view->sites_class));
    if (count > MAX_ROWS)
        pen_print(&pen, STYLE_FAINT, "  the first %d of %s", MAX_ROWS, format_count(count).text);
}

static void draw_stack(struct area area, const struct rows *rows, size_t row)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t count = describe(rows, row, frames);
    const size_t headline = site_headline(frames, count);
    char remark[64] = "innermost first";

    if (rows->view->watch->reading.header.stack_depth <= 1)
        snprintf(remark, sizeof remark, "PYARENA_STACKS=on keeps more frames");
    else if ((int)count >= area.height)
        snprintf(remark, sizeof remark, "the innermost %d of %zu frames", area.height - 1, count);
    draw_rule(pen_next_line(&area), "Stack", remark);
    for (size_t i = 0; i < count && area.height > 0; i++) {
        struct pen pen = pen_next_line(&area);

        pen_print(&pen, i == headline ? STYLE_STRONG : STYLE_PLAIN, " %s",
                  site_format_frame(&frames[i]).text);
        pen_write(&pen, STYLE_FAINT,
                  frames[i].inlined        ? "  (inlined)"
                  : frames[i].file_missing ? "  (its file is gone or has changed)"
                                           : "");
    }
}

static void draw(struct view *view, struct area area)
{
    static const char *const titles[SITE_ORDER_COUNT] = {"LIVE", "AT PEAK", "GROWTH", "CALLS",
                                                         "PINNED"};
    const struct column columns[] = {
        [VALUE] = {titles[view->sites_order], COLUMN_BYTES, .width = 11},
        [ERROR] = {"+/-", COLUMN_COMPACT, .width = 4},
        [SAMPLES] = {"SAMPLES", COLUMN_COUNT, .width = 7},
        [AGE] = {"AGE", COLUMN_AGE, .width = 6},
        [SIZES] = {"SIZES", COLUMN_TEXT, .width = 9},
        [SHARE] = {"", COLUMN_PICTURE, .width = 10, .growth = 10, .least_screen = 110},
        [SITE] = {"SITE", COLUMN_TEXT, .width = 30, .growth = 300},
    };
    const struct reading *reading = &view->watch->reading;
    struct table *table = &view->tables[PAGE_SITES];
    struct rows rows = {.view = view};
    const size_t count = sites_rank(reading, view->sites_order, view->sites_class, &rows.sites);
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = smaller(count, MAX_ROWS),
        .context = &rows,
        .fill = fill,
        .identify = identify,
        .draw = draw_share,
        .when_empty = sites_why_none(reading, view->sites_order, view->sites_class),
    };
    struct area stack = area_take_bottom(
        &area, reading->header.stack_depth > 1 ? area.height * 2 / 5 : area.height / 5);

    draw_choices(pen_next_line(&area), view, count);
    table_draw(table, &source, area);
    if (table->shown > 0)
        draw_stack(stack, &rows, table->selected_row);
    free(rows.sites);
}

/* The orders take the place of sorting by column. */
static bool key(struct view *view, int pressed)
{
    struct table *table = &view->tables[PAGE_SITES];

    if (pressed == '>' || pressed == '.') {
        view->sites_order = (view->sites_order + 1) % SITE_ORDER_COUNT;
    } else if (pressed == '<' || pressed == ',') {
        view->sites_order = (view->sites_order + SITE_ORDER_COUNT - 1) % SITE_ORDER_COUNT;
    } else if (pressed == KEY_ESCAPE && view->sites_class != SITE_ANY_CLASS &&
               table->filter[0] == '\0') {
        view->sites_class = SITE_ANY_CLASS;
        view->page = PAGE_CLASSES;
    } else {
        return false;
    }
    table->follows = false;
    table->position = 0;
    return true;
}

const struct page sites_page = {
    .name = "Sites",
    .hints = "",
    .has_table = true,
    .sort_column = VALUE,
    .draw = draw,
    .key = key,
};
