#include "view/map.h"

#include <math.h>

#include "base/format.h"
#include "compute/pool.h"
#include "view/widgets.h"

enum { ARENA = PA_SEGMENT_ARENA_POOLS, LABEL_WIDTH = 7, FRAME_LINES = 2 };

/* Without colour, a class is known by its letter. */
static const char class_letters[] = "123456789abcdefghijklmnopqrstuvw";

/* At one cell a pool, a strip is an arena and a line holds several. Otherwise it is a line. */
struct grid {
    uint64_t pools_per_cell;
    uint64_t cells_per_strip;
    uint64_t strips_per_line;
};

static void draw_class_cell(struct pen *pen, int size_class)
{
    pen_repeat(pen, class_style(size_class),
               theme.colour && theme.unicode && COLORS >= 256 && size_class < 16
                   ? theme.glyphs.rising[EIGHTHS - 1]
                   : (char[]){class_letters[size_class], '\0'},
               1);
}

static void draw_fill_cell(struct pen *pen, double fill)
{
    pen_repeat(pen, fill_style(fill),
               theme.glyphs.rising[clamp((int)ceil(fill * (EIGHTHS - 1)), 1, EIGHTHS - 1)], 1);
}

static void draw_strip(struct pen *pen, const struct map *map, struct grid grid, uint64_t strip)
{
    const uint64_t pools = (uint64_t)map->account->arenas * ARENA;
    const uint64_t scale = grid.pools_per_cell;
    const uint64_t end = (strip + 1) * grid.cells_per_strip;

    for (uint64_t cell = strip * grid.cells_per_strip; cell < end && cell * scale < pools; cell++) {
        struct patch patch = {0};

        patch_add_pools(&patch, map->reading, cell * scale, smaller((cell + 1) * scale, pools));
        if (patch.used_pools == 0 && patch.empty_pools == 0)
            pen_repeat(pen, STYLE_FAINT, theme.glyphs.dot, 1);
        else if (patch.used_pools == 0)
            pen_repeat(pen, part_style(PART_EMPTY), theme.glyphs.empty_pool, 1);
        else if (map->by_class)
            draw_class_cell(pen, patch.main_class);
        else
            draw_fill_cell(pen, share_of(patch.used_bytes, patch.resident_bytes));
    }
}

void map_draw_arena(struct pen pen, const struct map *map, uint32_t arena)
{
    draw_strip(&pen, map, (struct grid){1, ARENA, 1}, arena);
}

static void draw_class_key(struct pen *pen, const struct account *account)
{
    bool shown[PA_SEGMENT_CLASSES] = {false};

    while (pen_room(pen) >= 9) {
        int most = -1;

        for (int c = 0; c < PA_SEGMENT_CLASSES; c++)
            if (!shown[c] &&
                account->classes[c].pools > (most < 0 ? 0 : account->classes[most].pools))
                most = c;
        if (most < 0)
            return;
        shown[most] = true;
        draw_class_cell(pen, most);
        pen_print(pen, STYLE_FAINT, " %u B  ", class_size(most));
    }
}

static void draw_key(struct pen pen, const struct map *map)
{
    pen_take(&pen, LABEL_WIDTH + 1);
    pen_write(&pen, STYLE_FAINT, theme.glyphs.dot);
    pen_write(&pen, STYLE_FAINT, " released  ");
    pen_write(&pen, part_style(PART_EMPTY), theme.glyphs.empty_pool);
    pen_write(&pen, STYLE_FAINT, " empty  ");
    if (map->by_class) {
        draw_class_key(&pen, map->account);
        return;
    }
    pen_write(&pen, STYLE_FAINT, "sparse ");
    for (int level = 1; level < EIGHTHS; level++)
        draw_fill_cell(&pen, (level - 0.5) / (EIGHTHS - 1));
    pen_write(&pen, STYLE_FAINT, " full");
}

static uint64_t arenas_per_line(int width)
{
    return (uint64_t)clamp((width - LABEL_WIDTH + 2) / (ARENA + 1), 1, INT32_MAX);
}

static uint64_t divide_up(uint64_t amount, uint64_t divisor)
{
    return (amount + divisor - 1) / divisor;
}

int map_height(const struct map *map, int width)
{
    return (int)divide_up(map->account->arenas, arenas_per_line(width)) + FRAME_LINES;
}

static void draw_title(struct pen pen, const struct map *map, uint64_t scale)
{
    char title[80];
    char remark[96];

    snprintf(title, sizeof title, "%s arena%s by %s", format_count(map->account->arenas).text,
             map->account->arenas == 1 ? "" : "s", map->by_class ? "class" : "fill");
    snprintf(remark, sizeof remark, "a cell is %s pool%s (%s)", format_count(scale).text,
             scale == 1 ? "" : "s", format_bytes(scale * map->reading->header.pool_size).text);
    draw_rule(pen, title, remark);
}

static struct grid choose_grid(const struct map *map, struct area area)
{
    if (map->unscaled || map_height(map, area.width) <= area.height)
        return (struct grid){1, ARENA, arenas_per_line(area.width)};

    const uint64_t cells = (uint64_t)clamp(area.width - LABEL_WIDTH - 1, 1, INT32_MAX);
    const uint64_t room = cells * (uint64_t)(area.height - FRAME_LINES);
    return (struct grid){divide_up((uint64_t)map->account->arenas * ARENA, room), cells, 1};
}

void map_draw(struct area area, const struct map *map)
{
    if (area.height <= FRAME_LINES)
        return;

    const struct grid grid = choose_grid(map, area);
    const uint64_t per_line = grid.strips_per_line;
    const uint64_t strip_pools = grid.cells_per_strip * grid.pools_per_cell;
    const uint64_t strips = divide_up((uint64_t)map->account->arenas * ARENA, strip_pools);
    const uint64_t selected = (uint64_t)map->selected * ARENA / strip_pools;
    const uint64_t lines = (uint64_t)(area.height - FRAME_LINES);
    const uint64_t top =
        smaller(excess(selected / per_line, lines / 2), excess(divide_up(strips, per_line), lines));
    const int label_width =
        clamp(area.width - (int)(per_line * (grid.cells_per_strip + 1)), 0, LABEL_WIDTH);

    draw_title(pen_next_line(&area), map, grid.pools_per_cell);
    draw_key(pen_at(area_take_bottom(&area, 1), 0), map);
    for (uint64_t strip = top * per_line; strip < strips && area.height > 0;) {
        struct pen pen = pen_next_line(&area);
        char label[24];

        snprintf(label, sizeof label, "%u", (uint32_t)(strip * strip_pools / ARENA));
        pen_right(&pen, STYLE_FAINT, label, label_width);
        for (uint64_t end = smaller(strip + per_line, strips); strip < end; strip++) {
            pen_repeat(&pen, STYLE_ACCENT, strip == selected ? theme.glyphs.pointer : " ", 1);
            draw_strip(&pen, map, grid, strip);
        }
    }
}
