/* Writing on the screen. Everything is clipped, so a layout need not check that it fits. */
#ifndef ARENATOP_VIEW_PEN_H
#define ARENATOP_VIEW_PEN_H

#include "view/theme.h"

struct area {
    int y;
    int x;
    int height;
    int width;
};

/* Writes on one line, from `x` up to `end`. */
struct pen {
    int y;
    int x;
    int end;
    bool selected; /* Then STYLE_SELECTED replaces every style. */
};

/* Each cuts a piece off `area`, or as much as there is, and returns the piece. */
struct area area_take_top(struct area *area, int height);
struct area area_take_bottom(struct area *area, int height);
struct area area_take_left(struct area *area, int width);

struct pen pen_at(struct area area, int row);
struct pen pen_next_line(struct area *area); /* Cuts the line off the top. */

/* Cuts the next `width` cells off `pen`, and returns a pen for them. */
struct pen pen_take(struct pen *pen, int width);

int pen_room(const struct pen *pen);

/* Text that does not fit ends in a mark. */
void pen_write(struct pen *pen, enum style style, const char *text);
void pen_print(struct pen *pen, enum style style, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void pen_repeat(struct pen *pen, enum style style, const char *glyph, int count);

/* Each fills exactly `width` cells. */
void pen_left(struct pen *pen, enum style style, const char *text, int width);
void pen_right(struct pen *pen, enum style style, const char *text, int width);

int text_cells(const char *text);

#endif
