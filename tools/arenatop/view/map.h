/* The map of the arenas: one cell for each pool, or for each few when they would not fit. */
#ifndef ARENATOP_VIEW_MAP_H
#define ARENATOP_VIEW_MAP_H

#include "view/pen.h"

struct map {
    const struct reading *reading;
    const struct account *account;
    bool by_class;
    bool unscaled; /* One cell a pool whatever it takes, scrolled to the selected arena. */
    uint32_t selected;
};

/* The lines that it needs at one cell a pool. */
int map_height(const struct map *map, int width);

void map_draw(struct area area, const struct map *map);
void map_draw_arena(struct pen pen, const struct map *map, uint32_t arena);

#endif
