#include "base/number.h"
#include "read/process.h"
#include "view/state.h"

enum { TID, NAME, ALLOC_RATE, FREE_RATE, REMOTE_RATE, ALLOCS, FREES, REMOTE_FREES, REMOTE_SHARE };

static const struct column columns[] = {
    [TID] = {"TID", COLUMN_NUMBER, .width = 7, .ascends = true},
    [NAME] = {"NAME", COLUMN_TEXT, .width = 15, .ascends = true},
    [ALLOC_RATE] = {"ALLOC/s", COLUMN_COMPACT, .width = 7},
    [FREE_RATE] = {"FREE/s", COLUMN_COMPACT, .width = 7},
    [REMOTE_RATE] = {"REMOTE/s", COLUMN_COMPACT, .width = 9},
    [ALLOCS] = {"ALLOCS", COLUMN_COUNT, .width = 9, .growth = 6},
    [FREES] = {"FREES", COLUMN_COUNT, .width = 9, .growth = 6},
    [REMOTE_FREES] = {"REMOTE", COLUMN_COUNT, .width = 8, .growth = 7},
    [REMOTE_SHARE] = {"REMOTE SHARE", COLUMN_FILL, .width = 14, .growth = 11, .least_screen = 100},
};

static void fill_name(struct cell *cell, const struct watch *watch, size_t row)
{
    /* A recorded pid, or a tid from a container, would name somebody else's thread. */
    const bool is_here = !watch->target.is_recording && !watch->identity.contained &&
                         watch->identity.state == PROCESS_RUNNING;
    const uint32_t tid = watch->threads.rows[row].tid;

    if (row > 0 && is_here &&
        process_thread_name(watch->reading.seen.pid, tid, cell->text, sizeof cell->text))
        return;
    snprintf(cell->text, sizeof cell->text, "%s",
             row == 0                           ? "(the others)"
             : tid == watch->identity.inner_pid ? watch->identity.command
                                                : "-");
    cell->style = STYLE_FAINT;
}

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct watch *watch = context;
    const struct thread *thread = &watch->threads.rows[row];

    if (column == NAME) {
        fill_name(cell, watch, row);
    } else if (column == REMOTE_SHARE) {
        cell->value = share_of(thread->counts[THREAD_REMOTE_FREES], thread->counts[THREAD_FREES]);
        cell->style = STYLE_ACCENT;
    } else if (column >= ALLOCS) {
        cell->value = (double)thread->counts[column - ALLOCS];
    } else if (column >= ALLOC_RATE) {
        cell->value = thread->rates[column - ALLOC_RATE];
    } else if (row > 0) {
        cell->value = thread->tid;
    }
}

static uint64_t identify(const void *context, size_t row)
{
    return ((const struct watch *)context)->threads.rows[row].tid;
}

static void draw(struct view *view, struct area area)
{
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = view->watch->threads.count,
        .context = view->watch,
        .fill = fill,
        .identify = identify,
    };
    struct pen note = pen_at(area_take_bottom(&area, 1), 0);

    pen_write(&note, STYLE_FAINT,
              "Remote: freed into another thread's pool. The others: ended, or with no heap.");
    table_draw(&view->tables[PAGE_THREADS], &source, area);
}

const struct page threads_page = {
    .name = "Threads",
    .hints = "",
    .has_table = true,
    .sort_column = ALLOC_RATE,
    .draw = draw,
};
