#include <string.h>
#include <time.h>

#include "base/format.h"
#include "view/state.h"

enum { TIME, AGO, EVENT, TIMES, DETAIL };

static const struct column columns[] = {
    [TIME] = {"TIME", COLUMN_TEXT, .width = 8},
    [AGO] = {"AGO", COLUMN_AGE, .width = 7, .ascends = true},
    [EVENT] = {"EVENT", COLUMN_TEXT, .width = 14, .growth = 2, .ascends = true},
    [TIMES] = {"TIMES", COLUMN_COUNT, .width = 5},
    [DETAIL] = {"DETAIL", COLUMN_TEXT, .width = 30, .growth = 80, .ascends = true},
};

static enum style style_of(const struct event *event)
{
    switch (event->kind) {
    case PA_EVENT_ARENA_MAPPED:
        return STYLE_ACCENT;
    case PA_EVENT_GROWTH_FAILED:
        return STYLE_ALARM;
    case PA_EVENT_FORKED:
    case PA_EVENT_COLLECTION:
        return STYLE_PLAIN;
    default:
        return STYLE_GOOD;
    }
}

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct watch *watch = context;
    const struct event *event = &watch->events.rows[row];
    const time_t moment = (time_t)(watch->identity.start_time + event->time);
    struct tm local;

    if (column == TIME && localtime_r(&moment, &local) != NULL) {
        cell->value = event->time;
        strftime(cell->text, sizeof cell->text, "%T", &local);
    } else if (column == AGO) {
        cell->value = watch->identity.age - event->time;
    } else if (column == TIMES) {
        cell->value = event->repeats;
    } else if (column == EVENT) {
        snprintf(cell->text, sizeof cell->text, "%s", event_name(event));
        for (char *gap; (gap = strchr(cell->text, '_')) != NULL;)
            *gap = ' ';
        cell->style = style_of(event);
    } else if (column == DETAIL) {
        snprintf(cell->text, sizeof cell->text, "%s", event_describe(event).text);
    }
}

static uint64_t identify(const void *context, size_t row)
{
    return ((const struct watch *)context)->events.rows[row].number;
}

static void draw(struct view *view, struct area area)
{
    const struct watch *watch = view->watch;
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = watch->events.count,
        .context = watch,
        .fill = fill,
        .identify = identify,
        .when_empty = "No events yet.",
    };
    struct pen note = pen_at(area_take_bottom(&area, 1), 0);

    pen_print(&note, STYLE_FAINT, "Records of events and history: %s held, of %s written; %s lost.",
              format_count(watch->ring.records).text, format_count(watch->ring.written).text,
              format_count(watch->ring.lost).text);
    table_draw(&view->tables[PAGE_EVENTS], &source, area);
}

const struct page events_page = {
    .name = "Events",
    .hints = "",
    .has_table = true,
    .sort_column = TIME,
    .draw = draw,
};
