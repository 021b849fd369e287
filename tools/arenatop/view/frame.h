/* Draws the screen: the page, and the title, tabs and key hints around it. */
#ifndef ARENATOP_VIEW_FRAME_H
#define ARENATOP_VIEW_FRAME_H

#include "view/state.h"

void frame_draw(struct view *view);

#endif
