#include "view/stacks.h"

#include <stdlib.h>

#include "base/number.h"
#include "names/blame.h"
#include "print/site_format.h"
#include "view/widgets.h"

enum { MAX_STACKS = 100 };

/* Counts lines, and gives a pen only for those on the screen. */
struct scroll {
    struct area area;
    size_t top;
    size_t line;
};

static struct pen next_line(struct scroll *scroll)
{
    return pen_next_line(scroll->line++ < scroll->top ? &(struct area){0} : &scroll->area);
}

void draw_site_frame(struct pen pen, const struct site_frame *frame, bool is_blamed)
{
    pen_print(&pen,
              is_blamed                       ? STYLE_STRONG
              : frame->owner == OWNER_RUNTIME ? STYLE_FAINT
                                              : STYLE_PLAIN,
              "%s%s", is_blamed ? theme.glyphs.pointer : " ", site_format_frame(frame).text);
    pen_write(&pen, STYLE_FAINT,
              frame->inlined        ? "  (inlined)"
              : frame->file_missing ? "  (its file is gone or has changed)"
                                    : "");
}

static void draw_stacks(struct scroll *scroll, const struct view *view, const struct site_row *rows,
                        size_t count, enum site_order order)
{
    for (size_t i = 0; i < smaller(count, MAX_STACKS); i++) {
        struct site_frame frames[SITE_FRAME_ROOM];
        const size_t all = site_describe(view->symbols, &view->watch->reading, rows[i].site, frames,
                                         COUNT_OF(frames));
        const size_t blamed = site_blame(frames, all);
        char title[64];
        char remark[128];

        snprintf(title, sizeof title, "Stack %zu of %zu", i + 1, count);
        snprintf(remark, sizeof remark, "%s %s, sizes %s", site_order_name(order),
                 site_format_value(&rows[i], order).text, site_format_sizes(&rows[i]).text);
        draw_rule(next_line(scroll), title, remark);
        for (size_t level = 0; level < site_without_start_up(frames, all); level++)
            draw_site_frame(next_line(scroll), &frames[level], level == blamed);
    }
}

void stacks_draw(struct view *view, struct area area)
{
    struct site_query query = view_site_query(view);
    struct scroll unseen = {0};
    struct site_row *rows;

    query.by_code = false;
    query.only_code = view->selected_code;
    /* A line can grow steadily though no one stack of it does. */
    query.order = query.order == SITE_BY_GROWTH ? SITE_BY_LIVE : query.order;

    const size_t count = sites_rank(&view->watch->reading, &query, &rows);

    draw_stacks(&unseen, view, rows, count, query.order);
    view->tables[PAGE_SITES].page_height = area.height;
    view->stacks_top = smaller(view->stacks_top, excess(unseen.line, (uint64_t)area.height));
    draw_stacks(&(struct scroll){area, view->stacks_top, 0}, view, rows, count, query.order);
    if (count == 0)
        draw_paragraph(&area, STYLE_FAINT, "That line holds nothing now. Esc goes back.");
    free(rows);
}

bool stacks_key(struct view *view, int pressed)
{
    const size_t page = (size_t)view->tables[PAGE_SITES].page_height;

    if (pressed == KEY_DOWN || pressed == 'j' || pressed == KEY_NPAGE)
        view->stacks_top += pressed == KEY_NPAGE ? page : 1;
    else if (pressed == KEY_UP || pressed == 'k' || pressed == KEY_PPAGE)
        view->stacks_top = excess(view->stacks_top, pressed == KEY_PPAGE ? page : 1);
    else if (pressed == KEY_HOME || pressed == KEY_END)
        view->stacks_top = pressed == KEY_HOME ? 0 : SIZE_MAX / 2;
    else if (pressed == KEY_ESCAPE || pressed == '\r' || pressed == KEY_BACKSPACE)
        view->stacks_are_open = false;
    else
        return pressed == '/' || pressed == 'r';
    return true;
}
