#include "view/theme.h"

#include <langinfo.h>
#include <stdlib.h>
#include <string.h>

struct theme theme;

static const struct glyphs unicode_glyphs = {
    .rising = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"},
    .parts = {"█", "▒", "░", "▓", "▚", "║", "╬", "═", "▞", "·"},
    .meter_on = "■",
    .meter_off = "·",
    .rule = "─",
    .axis = "│",
    .up = "▲",
    .down = "▼",
    .more = "…",
    .dot = "·",
    .empty_pool = "○",
    .pointer = "▶",
    .branches = {"  ", "│ ", "└─", "├─"},
};

static const struct glyphs ascii_glyphs = {
    .rising = {" ", "_", "_", "-", "-", "=", "=", "#", "#"},
    .parts = {"#", "+", "o", "%", "x", "|", "m", "=", "/", "."},
    .meter_on = "|",
    .meter_off = ".",
    .rule = "-",
    .axis = "|",
    .up = "^",
    .down = "v",
    .more = "~",
    .dot = ".",
    .empty_pool = "o",
    .pointer = ">",
    .branches = {"  ", "| ", "`-", "|-"},
};

enum { DEFAULT = -1 };

/* `rich` is from the palette of 256, in middle tones that show on light and dark backgrounds. */
static const struct look {
    short rich;
    short basic;
    short background;
    attr_t with_colour;
    attr_t without;
} looks[STYLE_CLASS] = {
    [STYLE_PLAIN] = {DEFAULT, DEFAULT, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_FAINT] = {244, DEFAULT, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_STRONG] = {DEFAULT, DEFAULT, DEFAULT, A_BOLD, A_BOLD},
    [STYLE_ACCENT] = {38, COLOR_CYAN, DEFAULT, A_BOLD, A_BOLD},
    [STYLE_GOOD] = {71, COLOR_GREEN, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_WARNING] = {208, COLOR_YELLOW, DEFAULT, A_BOLD, A_BOLD},
    [STYLE_ALARM] = {231, COLOR_WHITE, COLOR_RED, A_BOLD, A_BOLD | A_REVERSE},
    [STYLE_HEADING] = {16, COLOR_BLACK, COLOR_GREEN, A_NORMAL, A_UNDERLINE},
    [STYLE_SORTED] = {16, COLOR_BLACK, COLOR_CYAN, A_NORMAL, A_UNDERLINE | A_BOLD},
    [STYLE_SELECTED] = {16, COLOR_BLACK, COLOR_CYAN, A_NORMAL, A_REVERSE},
    [STYLE_PART + PART_LIVE] = {71, COLOR_GREEN, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_FREE] = {214, COLOR_YELLOW, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_EMPTY] = {80, COLOR_CYAN, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_LARGE] = {68, COLOR_BLUE, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_LARGE_FREE] = {166, COLOR_YELLOW, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_STACKS] = {211, COLOR_RED, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_MAPPINGS] = {133, COLOR_MAGENTA, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_SHARED] = {30, COLOR_CYAN, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_FILES] = {244, COLOR_WHITE, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_PART + PART_UNKNOWN] = {160, COLOR_RED, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_FILL + 0] = {203, COLOR_RED, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_FILL + 1] = {208, COLOR_RED, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_FILL + 2] = {178, COLOR_YELLOW, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_FILL + 3] = {106, COLOR_GREEN, DEFAULT, A_NORMAL, A_NORMAL},
    [STYLE_FILL + 4] = {71, COLOR_GREEN, DEFAULT, A_NORMAL, A_NORMAL},
};

/* Neighbouring classes get distant hues. */
static struct look class_look(int size_class)
{
    static const short hues[] = {33,  208, 71,  170, 178, 37,  203, 105,
                                 142, 74,  168, 35,  173, 135, 109, 131};

    return (struct look){hues[(size_t)size_class % COUNT_OF(hues)],
                         (short)(COLOR_RED + size_class % 6), DEFAULT, A_NORMAL, A_NORMAL};
}

static short colour_of(struct look look)
{
    return (short)(COLORS >= 256 ? look.rich : look.basic);
}

static void set_look(int style, struct look look)
{
    short pair = (short)(style + 1);

    theme.attributes[style] = look.without;
    if (theme.colour && pair < COLOR_PAIRS &&
        init_pair(pair, colour_of(look), look.background) == OK)
        theme.attributes[style] = look.with_colour | (attr_t)COLOR_PAIR(pair);
}

void theme_choose(void)
{
    const char *no_colour = getenv("NO_COLOR");

    theme.unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
    theme.colour = (no_colour == NULL || *no_colour == '\0') && has_colors() &&
                   start_color() == OK && use_default_colors() == OK;
    theme.glyphs = theme.unicode ? unicode_glyphs : ascii_glyphs;
    theme.is_solid = theme.colour && theme.unicode && COLORS >= 256;
    for (int part = 0; part < RSS_PARTS; part++) {
        theme.glyphs.swatches[part] =
            theme.is_solid ? theme.glyphs.meter_on : theme.glyphs.parts[part];
        if (theme.is_solid)
            theme.glyphs.parts[part] = theme.glyphs.rising[EIGHTHS];
    }
    for (int style = 0; style < STYLE_BLEND; style++)
        set_look(style, style < STYLE_CLASS ? looks[style] : class_look(style - STYLE_CLASS));
    for (int upper = 1; upper < RSS_PARTS; upper++) {
        for (int lower = 0; lower < upper; lower++) {
            struct look blend = looks[STYLE_PART + lower];

            blend.background = colour_of(looks[STYLE_PART + upper]);
            set_look((int)blend_style(lower, upper), blend);
        }
    }
}
