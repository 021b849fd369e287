/* Colours by role, and glyphs by role, for whatever the terminal can do. */
#ifndef ARENATOP_VIEW_THEME_H
#define ARENATOP_VIEW_THEME_H

#include <curses.h>

#include "compute/account.h"

enum { FILL_LEVELS = 5, EIGHTHS = 8 };

enum style {
    STYLE_PLAIN,
    STYLE_FAINT,
    STYLE_STRONG,
    STYLE_ACCENT,
    STYLE_GOOD,
    STYLE_WARNING,
    STYLE_ALARM,
    STYLE_HEADING,
    STYLE_SORTED,
    STYLE_SELECTED,
    STYLE_PART,                                     /* Plus an enum part. */
    STYLE_FILL = STYLE_PART + RSS_PARTS,            /* Plus a level, from sparse to full. */
    STYLE_CLASS = STYLE_FILL + FILL_LEVELS,         /* Plus a size class. */
    STYLE_BLEND = STYLE_CLASS + PA_SEGMENT_CLASSES, /* See blend_style. */
    STYLE_COUNT = STYLE_BLEND + RSS_PARTS * (RSS_PARTS - 1) / 2,
};

/* Each is one cell wide. */
struct glyphs {
    const char *rising[EIGHTHS + 1]; /* From nothing to a whole cell. */
    const char *parts[RSS_PARTS];
    const char *swatches[RSS_PARTS]; /* The same, for a legend. */
    const char *meter_on;
    const char *meter_off;
    const char *rule;
    const char *axis;
    const char *up;
    const char *down;
    const char *more;
    const char *dot;
    const char *empty_pool;
    const char *pointer;
    const char *branches[4]; /* Two cells wide: see family_draw_branch. */
};

struct theme {
    bool unicode;
    bool colour;
    bool is_solid; /* There are colours enough to tell the parts apart with no textures. */
    struct glyphs glyphs;
    attr_t attributes[STYLE_COUNT];
};

extern struct theme theme;

/* Once the terminal is open. */
void theme_choose(void);

static inline enum style part_style(enum part part)
{
    return (enum style)(STYLE_PART + (int)part);
}

/* One part in front of a later one, for a cell that they share. */
static inline enum style blend_style(int lower, int upper)
{
    return (enum style)(STYLE_BLEND + upper * (upper - 1) / 2 + lower);
}

static inline enum style class_style(int size_class)
{
    return (enum style)(STYLE_CLASS + size_class);
}

/* `share` runs from 0 to 1. */
static inline enum style fill_style(double share)
{
    return (enum style)(STYLE_FILL + (share >= 1 ? FILL_LEVELS - 1 : (int)(share * FILL_LEVELS)));
}

#endif
