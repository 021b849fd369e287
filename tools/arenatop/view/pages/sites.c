#include "view/state.h"

static void draw(struct view *view, struct area area)
{
    struct pen pen = pen_at(area, 1);

    pen_print(&pen, STYLE_FAINT, " %u call sites.",
              reading_count(&view->watch->reading, PA_TABLE_SITES));
}

const struct page sites_page = {"Sites", "", false, 0, NULL, draw, NULL};
