#include "view/help.h"

#include "view/widgets.h"

static const struct binding {
    const char *keys;
    const char *effect;
} bindings[] = {
    {"q F10", "quit"},
    {"? F1", "this help"},
    {"Tab 1-8", "change tab"},
    {"Enter", "open a process, class, site"},
    {"Esc", "go back"},
    {"arrows", "move; PgUp PgDn Home End"},
    {"< > r", "sort by a column; reverse"},
    {"/", "filter the rows"},
    {"Space", "pause, or play"},
    {"+ -", "read faster, slower"},
    {"t s", "list: a tree; one service"},
    {"T", "ask the process to trim"},
    {"z", "zoom the graphs or the map"},
    {"c m", "map: colours, size"},
    {"m", "sites: count from now"},
    {"Left Right", "replay: step one reading"},
    {"[ ] { }", "replay: leap; first, last"},
};

static const char *const meanings[RSS_PARTS] = {
    [PART_LIVE] = "requests of up to 512 B that the program still holds",
    [PART_FREE] = "fragmentation: a page stays until its last block goes",
    [PART_EMPTY] = "a reserve, soon used again or given back to the kernel",
    [PART_LARGE] = "requests over 512 B, as far as they are resident",
    [PART_LARGE_FREE] = "what freed large blocks left, and glibc has kept",
    [PART_STACKS] = "what threads have touched of their stacks",
    [PART_MAPPINGS] = "the program's own mmap calls, and its static data",
    [PART_SHARED] = "shared mappings, and files in a tmpfs",
    [PART_FILES] = "pages that files back, which the kernel can drop",
    [PART_UNKNOWN] = "pages that arenatop could not tell apart",
};

void help_draw(struct area area)
{
    enum { ROWS = (COUNT_OF(bindings) + 1) / 2, KEYS_WIDTH = 12, COLUMN_WIDTH = 40 };
    struct pen last = pen_at(area_take_bottom(&area, 1), 0);

    pen_write(&last, STYLE_FAINT, "Any key goes back. The manual: man arenatop");
    draw_rule(pen_next_line(&area), "Keys", "");

    struct area keys = area_take_top(&area, ROWS + 1);
    for (size_t i = 0; i < COUNT_OF(bindings); i++) {
        struct pen pen = pen_at(keys, (int)(i % ROWS));

        pen_take(&pen, 1 + (int)(i / ROWS) * COLUMN_WIDTH);
        pen_left(&pen, STYLE_ACCENT, bindings[i].keys, KEYS_WIDTH);
        pen_write(&pen, STYLE_PLAIN, bindings[i].effect);
    }
    draw_rule(pen_next_line(&area), "What RSS is made of", "");
    for (enum part part = 0; part < RSS_PARTS; part++) {
        struct pen pen = pen_next_line(&area);

        pen_print(&pen, part_style(part), " %s ", theme.glyphs.swatches[part]);
        pen_left(&pen, STYLE_STRONG, part_name(part), 20);
        pen_write(&pen, STYLE_PLAIN, meanings[part]);
    }
    area_take_top(&area, 1);
    area_take_left(&area, 1);
    draw_paragraph(
        &area, STYLE_PLAIN,
        "A block is one request, rounded up to its size class. A pool holds blocks of one "
        "class, and an arena holds 64 pools. The heap is the first four parts above. Growth "
        "and trends cover the last minute.");
}
