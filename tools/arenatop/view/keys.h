#ifndef ARENATOP_VIEW_KEYS_H
#define ARENATOP_VIEW_KEYS_H

#include "view/state.h"

void keys_handle(struct view *view, int key);

#endif
