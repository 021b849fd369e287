/* The call sites in one order, with the selected one's stack below them. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "compute/pool.h"
#include "print/site_format.h"
#include "print/site_notes.h"
#include "view/stacks.h"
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
    return site_trim_frames(frames,
                            site_describe(rows->view->symbols, &rows->view->watch->reading,
                                          rows->sites[row].site, frames, SITE_FRAME_ROOM),
                            true);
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
    return ((const struct rows *)context)->sites[row].code;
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
    if (view_site_query(view).since_ns != 0)
        pen_print(
            &pen, STYLE_WARNING, "  since the mark, %s ago",
            format_age(seconds_of(excess(view->watch->reading.seen.time_ns, view->sites_since_ns)))
                .text);
    if (count > MAX_ROWS)
        pen_print(&pen, STYLE_FAINT, "  the first %d of %s", MAX_ROWS, format_count(count).text);
}

static void draw_notes(struct area *area, const struct reading *reading,
                       const struct site_frame *blamed)
{
    char notes[1024] = "";
    FILE *out = must_have(fmemopen(notes, sizeof notes - 1, "w"));

    site_notes_print(out, reading, blamed->line == 0 ? blamed : NULL);
    fclose(out);
    notes[strcspn(notes, "\n")] = '\0';
    if (notes[0] != '\0') {
        struct area piece = area_take_bottom(area, text_cells(notes) > area->width ? 2 : 1);

        draw_paragraph(&piece, STYLE_WARNING, notes);
    }
}

static void draw_stack(struct area area, const struct rows *rows, size_t row)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t count = describe(rows, row, frames);
    char remark[64] = "innermost first";

    if (rows->sites[row].stacks > 1)
        snprintf(remark, sizeof remark, "the commonest of %u", rows->sites[row].stacks);
    draw_rule(pen_next_line(&area), "Stack", remark);
    draw_notes(&area, &rows->view->watch->reading, frames);
    for (size_t i = 0; i < count && area.height > 0; i++)
        draw_site_frame(pen_next_line(&area), &frames[i], i == 0);
}

static void draw_ranking(struct view *view, struct area area)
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
    const struct site_query query = view_site_query(view);
    const size_t count = sites_rank(reading, &query, &rows.sites);
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = smaller(count, MAX_ROWS),
        .context = &rows,
        .fill = fill,
        .identify = identify,
        .draw = draw_share,
        .when_empty = sites_why_none(reading, &query),
    };
    struct area stack = area_take_bottom(&area, area.height / 3);

    draw_choices(pen_next_line(&area), view, count);
    table_draw(table, &source, area);
    view->selected_code = table->shown > 0 ? rows.sites[table->selected_row].code : 0;
    if (table->shown > 0)
        draw_stack(stack, &rows, table->selected_row);
    free(rows.sites);
}

static void draw(struct view *view, struct area area)
{
    (view->stacks_are_open ? stacks_draw : draw_ranking)(view, area);
}

/* The orders take the place of sorting by column. */
static bool key(struct view *view, int pressed)
{
    struct table *table = &view->tables[PAGE_SITES];

    if (view->stacks_are_open && stacks_key(view, pressed))
        return true;
    if (pressed == '\r') {
        view->stacks_are_open = table->follows = view->selected_code != 0;
        view->stacks_top = 0;
        return true;
    }
    if (pressed == 'm') {
        view->sites_since_ns = view->sites_since_ns == 0 ? view->watch->reading.seen.time_ns : 0;
    } else if (pressed == '>' || pressed == '.') {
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
    .hints = "Enter:stacks m:mark",
    .has_table = true,
    .sort_column = VALUE,
    .draw = draw,
    .key = key,
};
