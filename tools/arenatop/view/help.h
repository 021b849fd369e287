#ifndef ARENATOP_VIEW_HELP_H
#define ARENATOP_VIEW_HELP_H

#include "view/pen.h"

void help_draw(struct area area);

#endif
