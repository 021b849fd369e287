/* The stacks behind the selected row of the Sites page, on a whole screen that scrolls. */
#ifndef ARENATOP_VIEW_STACKS_H
#define ARENATOP_VIEW_STACKS_H

#include "view/state.h"

void stacks_draw(struct view *view, struct area area);

/* Returns whether it took the key. */
bool stacks_key(struct view *view, int pressed);

void draw_site_frame(struct pen pen, const struct site_frame *frame, bool is_blamed);

#endif
