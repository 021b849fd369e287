/* The list of processes, with the selected one's account below it, or a service's above it. */
#include <stdlib.h>

#include "base/format.h"
#include "base/number.h"
#include "view/state.h"
#include "view/widgets.h"

enum {
    PID,
    STATE,
    USER,
    RSS,
    PSS,
    HEAP,
    LIVE,
    FREE,
    LARGE,
    THREADS,
    AGE,
    GROWTH,
    ALLOCS,
    TREND,
    COMMAND
};

_Static_assert((int)RSS == RSS_COLUMN && (int)COMMAND == COMMAND_COLUMN, "the view sorts by these");

struct rows {
    struct relative *each;
    size_t count;
};

static const struct column columns[] = {
    [PID] = {"PID", COLUMN_NUMBER, .width = 7, .ascends = true},
    [USER] = {"USER", COLUMN_TEXT, .width = 8, .least_screen = 80, .ascends = true},
    [STATE] = {"STATE", COLUMN_TEXT, .width = 7, .ascends = true},
    [RSS] = {"RSS", COLUMN_BYTES, .width = 8},
    [PSS] = {"PSS", COLUMN_BYTES, .width = 8},
    [HEAP] = {"HEAP", COLUMN_BYTES, .width = 9, .least_screen = 110},
    [LIVE] = {"SMALL", COLUMN_BYTES, .width = 9, .least_screen = 140},
    [FREE] = {"FREE", COLUMN_BYTES, .width = 9, .least_screen = 140},
    [LARGE] = {"LARGE", COLUMN_BYTES, .width = 9, .least_screen = 140},
    [THREADS] = {"THR", COLUMN_COUNT, .width = 5, .least_screen = 160},
    [AGE] = {"AGE", COLUMN_AGE, .width = 7, .least_screen = 160},
    [GROWTH] = {"GROWTH", COLUMN_BYTE_RATE, .width = 12},
    [ALLOCS] = {"ALLOC/s", COLUMN_COMPACT, .width = 7, .least_screen = 100},
    [TREND] = {"TREND", COLUMN_PICTURE, .width = 8, .growth = 7, .least_screen = 120},
    [COMMAND] = {"COMMAND", COLUMN_TEXT, .width = 22, .growth = 400, .ascends = true},
};

static double figure_of(const struct watch *member, size_t column)
{
    const struct account *account = &member->account;
    const bool running = member->identity.state == PROCESS_RUNNING;
    const double figures[COUNT_OF(columns)] = {
        [PID] = member->identity.pid,
        [RSS] = account->rss_bytes != 0 ? (double)account->rss_bytes : NAN,
        [PSS] = account->pss_bytes != 0 ? (double)account->pss_bytes : NAN,
        [HEAP] = (double)account->heap_bytes,
        [LIVE] = (double)account->parts[PART_LIVE],
        [FREE] = (double)(account->parts[PART_FREE] + account->parts[PART_EMPTY]),
        [LARGE] = (double)account->parts[PART_LARGE],
        [THREADS] = account->os_threads != 0 ? (double)account->os_threads : NAN,
        [AGE] = member->identity.age,
        [GROWTH] = member->growth.rate,
        [ALLOCS] = running ? watch_alloc_rate(member) : NAN,
        [TREND] = member->growth.rate / fmax(1, (double)account->heap_bytes),
    };

    return figures[column];
}

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct relative *relative = &((const struct rows *)context)->each[row];
    const struct watch *member = relative->watch;
    const struct identity *identity = &member->identity;
    char branch[64];

    cell->value = figure_of(member, column);
    if (column == USER) {
        snprintf(cell->text, sizeof cell->text, "%s", user_name(identity->uid));
    } else if (column == STATE) {
        snprintf(cell->text, sizeof cell->text, "%s", process_state_name(identity->state));
        cell->style = state_style(identity->state);
    } else if (column == COMMAND) {
        family_draw_branch(branch, sizeof branch, relative, theme.glyphs.branches);
        cell->value = (double)row;
        snprintf(cell->text, sizeof cell->text, "%s%s%.250s", branch,
                 identity->contained ? "[container] " : "", identity->title);
    } else if (column == GROWTH && member->diagnosis.growing) {
        cell->style = STYLE_WARNING;
    }
}

static uint64_t identify(const void *context, size_t row)
{
    const struct identity *identity = &((const struct rows *)context)->each[row].watch->identity;

    return identity->pid_namespace << 32 | identity->inner_pid;
}

/* What is outside the heap counts as steady from before it was first seen. */
static double sample_bytes(const void *context, double position)
{
    const struct timeline *timeline = context;
    const double time = timeline_end(timeline) - TREND_SECONDS * (1 - position);
    double bytes = timeline_value(timeline, SERIES_HEAP, time);

    for (enum part part = HEAP_PARTS; part < RSS_PARTS; part++)
        bytes += timeline_value(timeline, resident_series(part), fmax(time, timeline->rss_since));
    return bytes;
}

static void draw_trend(struct pen pen, const void *context, size_t row, size_t column)
{
    (void)column;
    draw_sparkline(pen, STYLE_ACCENT, sample_bytes,
                   &((const struct rows *)context)->each[row].watch->timeline);
}

static void draw_account(struct area *area, const char *title, const struct account *account)
{
    char remark[64];

    snprintf(remark, sizeof remark, "%s %s", account->rss_bytes != 0 ? whole_name(account) : "heap",
             format_bytes(account_whole(account)).text);
    draw_rule(pen_next_line(area), title, remark);
    draw_parts_bar(pen_next_line(area), account);
    draw_parts_key(pen_next_line(area), account);
}

static void draw_service(struct view *view, struct area *area)
{
    const struct service *service = view->service;
    char title[64];

    snprintf(title, sizeof title, "%zu process%s", service->count, service->count == 1 ? "" : "es");
    draw_verdict(area, view_verdict(view, NULL), 5);
    draw_account(area, title, &service->account);
    if (service->account.detail != DETAIL_MEASURED)
        draw_paragraph(area, STYLE_WARNING, service_excuse(service));
}

static bool is_tree(const struct view *view)
{
    const struct table *table = &view->tables[PAGE_PROCESSES];

    return table->sort_column == COMMAND && !table->reversed;
}

/* The caller frees `each`. */
static struct rows rows_of(const struct view *view)
{
    const struct service *service = view->service;

    if (service == NULL)
        return (struct rows){(is_tree(view) ? family_arrange : family_line_up)(view->roster.members,
                                                                               view->roster.count),
                             view->roster.count};

    struct rows rows = {must_have(calloc(service->count, sizeof *rows.each)), service->count};

    for (size_t i = 0; i < rows.count; i++) {
        rows.each[i] = service->members[i];
        rows.each[i].depth = is_tree(view) ? rows.each[i].depth : 0;
    }
    return rows;
}

static void draw(struct view *view, struct area area)
{
    struct table *table = &view->tables[PAGE_PROCESSES];
    struct rows rows = rows_of(view);
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = rows.count,
        .context = &rows,
        .fill = fill,
        .identify = identify,
        .draw = draw_trend,
        .when_empty =
            "No process uses pyarena yet. Start one with 'arenatop run -- COMMAND', or with "
            "LD_PRELOAD=libpyarena.so, and it appears here.",
    };
    struct area detail =
        area_take_bottom(&area, area.height >= 14 && view->service == NULL ? 6 : 0);

    if (view->service != NULL)
        draw_service(view, &area);
    table_draw(table, &source, area);
    view->selected = table->shown > 0 ? rows.each[table->selected_row].watch : NULL;
    if (view->selected != NULL && detail.height > 0) {
        draw_account(&detail, view->selected->identity.command, &view->selected->account);
        draw_verdict(&detail, view_verdict(view, view->selected), 3);
    }
    free(rows.each);
}

static bool key(struct view *view, int pressed)
{
    struct table *table = &view->tables[PAGE_PROCESSES];

    if (pressed == 't' || pressed == KEY_F(5)) {
        view_set_tree(view, !is_tree(view));
    } else if (pressed == '\r' && view->selected != NULL) {
        table->follows = true;
        view_open_member(view, view->selected);
    } else if (pressed == 's' && view->selected != NULL && view->service == NULL) {
        view_open_service(view, view->selected);
    } else {
        return false;
    }
    return true;
}

const struct page processes_page = {
    .name = "Processes",
    .hints = "Enter:open t:tree",
    .has_table = true,
    .draw = draw,
    .key = key,
};
