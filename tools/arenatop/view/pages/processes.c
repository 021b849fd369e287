/* The list of processes, with the selected one's account below it. */
#include "base/format.h"
#include "base/number.h"
#include "view/state.h"
#include "view/widgets.h"

enum {
    PID,
    USER,
    STATE,
    RSS,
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

static const struct column columns[] = {
    [PID] = {"PID", COLUMN_NUMBER, .width = 7, .ascends = true},
    [USER] = {"USER", COLUMN_TEXT, .width = 8, .least_screen = 100, .ascends = true},
    [STATE] = {"STATE", COLUMN_TEXT, .width = 7, .ascends = true},
    [RSS] = {"RSS", COLUMN_BYTES, .width = 8},
    [HEAP] = {"HEAP", COLUMN_BYTES, .width = 9},
    [LIVE] = {"SMALL", COLUMN_BYTES, .width = 9, .least_screen = 140},
    [FREE] = {"FREE", COLUMN_BYTES, .width = 9, .least_screen = 120},
    [LARGE] = {"LARGE", COLUMN_BYTES, .width = 9, .least_screen = 140},
    [THREADS] = {"THR", COLUMN_COUNT, .width = 5, .least_screen = 160},
    [AGE] = {"AGE", COLUMN_AGE, .width = 7, .least_screen = 160},
    [GROWTH] = {"GROWTH", COLUMN_BYTE_RATE, .width = 12},
    [ALLOCS] = {"ALLOC/s", COLUMN_COMPACT, .width = 7, .least_screen = 100},
    [TREND] = {"TREND", COLUMN_PICTURE, .width = 8, .growth = 7, .least_screen = 72},
    [COMMAND] = {"COMMAND", COLUMN_TEXT, .width = 22, .growth = 400, .ascends = true},
};

static double figure_of(const struct member *member, size_t column)
{
    const struct account *account = &member->account;
    const bool running = member->identity.state == PROCESS_RUNNING;
    const double figures[COUNT_OF(columns)] = {
        [PID] = member->identity.pid,
        [RSS] = account->rss_bytes != 0 ? (double)account->rss_bytes : NAN,
        [HEAP] = (double)account->heap_bytes,
        [LIVE] = (double)account->parts[PART_LIVE],
        [FREE] = (double)(account->parts[PART_FREE] + account->parts[PART_EMPTY]),
        [LARGE] = (double)account->parts[PART_LARGE],
        [THREADS] = account->threads,
        [AGE] = member->identity.age,
        [GROWTH] = member->growth,
        [ALLOCS] = running ? member->alloc_rate : NAN,
        [TREND] = member->growth / fmax(1, (double)account->heap_bytes),
    };

    return figures[column];
}

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct member *member = &((const struct roster *)context)->members[row];
    const struct identity *identity = &member->identity;

    cell->value = figure_of(member, column);
    if (column == USER) {
        snprintf(cell->text, sizeof cell->text, "%s", user_name(identity->uid));
    } else if (column == STATE) {
        snprintf(cell->text, sizeof cell->text, "%s", process_state_name(identity->state));
        cell->style = state_style(identity->state);
    } else if (column == COMMAND) {
        snprintf(cell->text, sizeof cell->text, "%s%s %s",
                 identity->contained ? "[container] " : "", identity->command, identity->arguments);
    } else if (column == GROWTH &&
               member->growth * TREND_SECONDS > fmax(1 << 20, 0.05 * member->bytes)) {
        cell->style = STYLE_WARNING;
    }
}

static uint64_t identify(const void *context, size_t row)
{
    const struct identity *identity = &((const struct roster *)context)->members[row].identity;

    return identity->pid_namespace << 32 | identity->inner_pid;
}

static double sample_bytes(const void *context, double position)
{
    const struct member *member = context;
    int slot = (int)(position * ROSTER_SLOTS);

    return slot < ROSTER_SLOTS ? member->bytes_before[slot] : member->bytes;
}

static void draw_trend(struct pen pen, const void *context, size_t row, size_t column)
{
    (void)column;
    draw_sparkline(pen, STYLE_ACCENT, sample_bytes,
                   &((const struct roster *)context)->members[row]);
}

static void draw_selected(struct area area, const struct member *member)
{
    static const char *const short_names[RSS_PARTS] = {"live",  "free",  "empty",
                                                       "large", "files", "rest"};
    const struct account *account = &member->account;
    struct diagnosis diagnosis;
    char remark[64];

    snprintf(remark, sizeof remark, "%s %s", account->rss_bytes != 0 ? "RSS" : "heap",
             format_bytes(account_whole(account)).text);
    draw_rule(pen_next_line(&area), member->identity.command, remark);
    draw_parts_bar(pen_next_line(&area), account);

    struct pen pen = pen_next_line(&area);
    for (enum part part = 0; part < account_known_parts(account); part++) {
        pen_write(&pen, part_style(part), theme.glyphs.swatches[part]);
        pen_print(&pen, STYLE_PLAIN, " %s %s", short_names[part],
                  format_percent(account_share(account, part)).text);
        pen_take(&pen, 2);
    }
    diagnose(&diagnosis, account, NULL);
    draw_diagnosis(area, &diagnosis);
}

static void draw(struct view *view, struct area area)
{
    struct table *table = &view->tables[PAGE_PROCESSES];
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = view->roster.count,
        .context = &view->roster,
        .fill = fill,
        .identify = identify,
        .draw = draw_trend,
        .when_empty =
            "No process uses pyarena yet. Start one with 'arenatop run -- COMMAND', or with "
            "LD_PRELOAD=libpyarena.so, and it appears here.",
    };
    struct area detail = area_take_bottom(&area, area.height >= 14 ? 5 : 0);

    table_draw(table, &source, area);
    if (table->shown > 0)
        draw_selected(detail, &view->roster.members[table->selected_row]);
}

static bool key(struct view *view, int pressed)
{
    struct table *table = &view->tables[PAGE_PROCESSES];

    if (pressed != '\r' || table->shown == 0)
        return false;
    table->follows = true;
    view_open_member(view, &view->roster.members[table->selected_row]);
    return true;
}

const struct page processes_page = {
    .name = "Processes",
    .hints = "Enter:open",
    .has_table = true,
    .sort_column = RSS,
    .draw = draw,
    .key = key,
};
