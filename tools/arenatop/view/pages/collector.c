/* The cycle collector's generations, for a process that uses the object layer. */
#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "view/state.h"
#include "view/widgets.h"

enum { GENERATION, COUNT, PROGRESS, COLLECTIONS, COLLECTED, PAUSED, MEAN, LAST, LONGEST };

static const struct column columns[] = {
    [GENERATION] = {"GEN", COLUMN_NUMBER, .width = 3, .ascends = true},
    [COUNT] = {"COUNT/LIMIT", COLUMN_COUNT, .width = 12, .growth = 4},
    [PROGRESS] = {"DUE", COLUMN_FILL, .width = 11, .growth = 14},
    [COLLECTIONS] = {"COLLECTIONS", COLUMN_COUNT, .width = 11},
    [COLLECTED] = {"COLLECTED", COLUMN_COUNT, .width = 11, .growth = 4},
    [PAUSED] = {"PAUSED", COLUMN_SECONDS, .width = 8},
    [MEAN] = {"MEAN", COLUMN_SECONDS, .width = 8, .least_screen = 100},
    [LAST] = {"LAST", COLUMN_SECONDS, .width = 8},
    [LONGEST] = {"LONGEST", COLUMN_SECONDS, .width = 8},
};

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct pa_generation_entry *entry = &((const struct account *)context)->generations[row];
    const double figures[] = {
        [GENERATION] = (double)row,
        [COUNT] = (double)entry->count,
        [PROGRESS] = entry->automatic ? share_of(entry->count, entry->threshold) : NAN,
        [COLLECTIONS] = (double)entry->collections,
        [COLLECTED] = (double)entry->collected,
        [PAUSED] = seconds_of(entry->total_pause_ns),
        [MEAN] = seconds_of(entry->total_pause_ns / larger(1, entry->collections)),
        [LAST] = seconds_of(entry->last_pause_ns),
        [LONGEST] = seconds_of(entry->longest_pause_ns),
    };

    cell->value = column >= PAUSED && entry->collections == 0 ? NAN : figures[column];
    if (column == GENERATION)
        snprintf(cell->text, sizeof cell->text, "%zu", row);
    else if (column == COUNT)
        snprintf(cell->text, sizeof cell->text, "%s/%s", format_compact((double)entry->count).text,
                 format_compact((double)entry->threshold).text);
    else if (column == PROGRESS)
        cell->style = STYLE_ACCENT;
}

static void draw_latest(struct area area, const struct watch *watch)
{
    draw_rule(pen_next_line(&area), "Latest collections", "");
    for (size_t i = watch->events.count; i > 0 && area.height > 0; i--) {
        const struct event *event = &watch->events.rows[i - 1];

        if (event->kind != PA_EVENT_COLLECTION)
            continue;
        struct pen pen = pen_next_line(&area);
        pen_print(&pen, STYLE_FAINT, "%7s ago %6s x  ",
                  format_age(watch->identity.age - event->time).text,
                  format_count(event->repeats).text);
        pen_write(&pen, STYLE_PLAIN, event_describe(event).text);
    }
}

static void draw(struct view *view, struct area area)
{
    const struct account *account = &view->watch->account;
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = account->generation_count,
        .context = account,
        .fill = fill,
        .when_empty = "At this reading the program has not used the object layer.",
    };

    table_draw(&view->tables[PAGE_COLLECTOR], &source,
               area_take_top(&area, PA_SEGMENT_GENERATIONS + 1));

    struct pen note = pen_next_line(&area);
    if (account->generation_count > 0 && !account->generations[0].automatic)
        pen_write(&note, STYLE_WARNING, "The program has turned automatic collection off.");
    draw_latest(area, view->watch);
}

static bool is_offered(const struct view *view)
{
    return view->watch->account.generation_count > 0;
}

const struct page collector_page = {
    .name = "GC",
    .hints = "",
    .has_table = true,
    .sort_column = GENERATION,
    .is_offered = is_offered,
    .draw = draw,
};
