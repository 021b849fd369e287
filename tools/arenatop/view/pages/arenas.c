/* The map of the pools, above a table of the arenas. */
#include <inttypes.h>
#include <stdlib.h>

#include "compute/pool.h"
#include "view/map.h"
#include "view/state.h"

enum { ARENA, ADDRESS, USED, EMPTY, RELEASED, BYTES, FILL, CLASS, POOLS };

static const struct column columns[] = {
    [ARENA] = {"ARENA", COLUMN_NUMBER, .width = 6, .ascends = true},
    [ADDRESS] = {"ADDRESS", COLUMN_TEXT, .width = 14, .growth = 2, .ascends = true},
    [USED] = {"USED", COLUMN_COUNT, .width = 5},
    [EMPTY] = {"EMPTY", COLUMN_COUNT, .width = 6},
    [RELEASED] = {"RELEASED", COLUMN_COUNT, .width = 9},
    [BYTES] = {"IN USE", COLUMN_BYTES, .width = 9},
    [FILL] = {"FILL", COLUMN_FILL, .width = 15, .growth = 10},
    [CLASS] = {"MOSTLY", COLUMN_NUMBER, .width = 7, .ascends = true},
    [POOLS] = {"POOLS", COLUMN_PICTURE, .width = PA_SEGMENT_ARENA_POOLS, .least_screen = 145},
};

static void fill(struct cell *cell, const void *context, size_t row, size_t column)
{
    const struct reading *reading = ((const struct map *)context)->reading;
    struct arena_account arena;

    cell->value = (double)row;
    if (column == ARENA)
        return;
    arena_account_of(&arena, reading, (uint32_t)row);

    const bool used = arena.used_pools > 0;
    const double figures[] = {
        [ADDRESS] = (double)row,
        [USED] = arena.used_pools,
        [EMPTY] = arena.empty_pools,
        [RELEASED] = arena.released_pools,
        [BYTES] = arena.used_bytes,
        [FILL] = used ? share_of(arena.used_bytes, arena.resident_bytes) : NAN,
        [CLASS] = used ? (double)class_size(arena.main_class) : NAN,
        [POOLS] = arena.used_pools + arena.empty_pools,
    };
    cell->value = figures[column];
    if (column == ADDRESS)
        snprintf(cell->text, sizeof cell->text, "0x%" PRIx64, arena.address);
    if (column == CLASS && used) {
        snprintf(cell->text, sizeof cell->text, "%u B", class_size(arena.main_class));
        cell->style = class_style(arena.main_class);
    }
}

static void draw_pools(struct pen pen, const void *context, size_t row, size_t column)
{
    (void)column;
    map_draw_arena(pen, context, (uint32_t)row);
}

static void draw(struct view *view, struct area area)
{
    struct table *table = &view->tables[PAGE_ARENAS];
    struct map map = {
        .reading = &view->watch->reading,
        .account = &view->watch->account,
        .by_class = view->map_by_class,
        .unscaled = view->map_unscaled,
    };
    const struct table_source source = {
        .columns = columns,
        .column_count = COUNT_OF(columns),
        .row_count = map.account->arenas,
        .context = &map,
        .fill = fill,
        .draw = draw_pools,
        .when_empty = "No arena yet: the program has made no request of up to 512 B.",
    };
    int most = view->map_enlarged ? area.height - 2 : area.height * 3 / 5;
    struct area map_area = area_take_top(&area, clamp(map_height(&map, area.width), 0, most));

    table_draw(table, &source, area);
    map.selected = table->shown > 0 ? (uint32_t)table->selected_row : 0;
    map_draw(map_area, &map);
}

static bool key(struct view *view, int pressed)
{
    bool *setting = pressed == 'c'   ? &view->map_by_class
                    : pressed == 'm' ? &view->map_enlarged
                    : pressed == 'z' ? &view->map_unscaled
                                     : NULL;

    if (setting != NULL)
        *setting = !*setting;
    return setting != NULL;
}

const struct page arenas_page = {
    .name = "Arenas",
    .hints = "c:colours z:zoom m:enlarge",
    .has_table = true,
    .sort_column = ARENA,
    .draw = draw,
    .key = key,
};
