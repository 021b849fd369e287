#include "view/table.h"

#include <stdlib.h>
#include <string.h>

#include "base/format.h"
#include "base/number.h"
#include "view/widgets.h"

struct entry {
    size_t row;
    double value;
    char text[32];
};

static void fill_cell(struct cell *cell, const struct table_source *source, size_t row,
                      size_t column)
{
    cell->value = NAN;
    cell->style = STYLE_PLAIN;
    cell->text[0] = '\0';
    source->fill(cell, source->context, row, column);
}

static struct figure format_value(const struct column *column, double value)
{
    struct figure figure = {"-"};

    if (isnan(value))
        return figure;
    switch (column->kind) {
    case COLUMN_NUMBER:
        snprintf(figure.text, sizeof figure.text, "%.0f", value);
        return figure;
    case COLUMN_COUNT:
        figure = format_count(whole_number(value));
        return (int)strlen(figure.text) <= column->width ? figure : format_compact(value);
    case COLUMN_BYTES:
        return format_bytes(whole_number(value));
    case COLUMN_BYTE_RATE:
        return format_byte_rate(value);
    case COLUMN_SECONDS:
        return format_seconds(value);
    case COLUMN_AGE:
        return format_age(value);
    case COLUMN_FILL:
        return format_percent(value);
    default:
        return format_compact(value);
    }
}

/* The filter looks at what names a row, and not at figures that change. */
static bool passes_filter(const char *filter, const struct table_source *source, size_t row)
{
    struct cell cell;

    for (size_t i = 0; *filter != '\0' && i < source->column_count; i++) {
        const struct column *column = &source->columns[i];

        if (column->kind != COLUMN_TEXT && column->kind != COLUMN_NUMBER)
            continue;
        fill_cell(&cell, source, row, i);
        if (strcasestr(cell.text[0] != '\0' ? cell.text : format_value(column, cell.value).text,
                       filter) != NULL)
            return true;
    }
    return *filter == '\0';
}

/* Rows without a value come last either way. */
static int compare_entries(const void *left, const void *right, void *direction)
{
    const struct entry *a = left;
    const struct entry *b = right;
    int order = COMPARE(a->value, b->value);

    if (isnan(a->value) != isnan(b->value))
        return isnan(a->value) ? 1 : -1;
    if (order == 0)
        order = strcasecmp(a->text, b->text);
    return order != 0 ? order * *(const int *)direction : COMPARE(a->row, b->row);
}

static bool ascends(const struct table *table, const struct table_source *source)
{
    return source->columns[table->sort_column].ascends != table->reversed;
}

/* Returns the rows to show, in order, for the caller to free. */
static struct entry *arrange(struct table *table, const struct table_source *source)
{
    struct entry *entries = must_have(calloc(source->row_count + 1, sizeof *entries));
    int direction = ascends(table, source) ? 1 : -1;
    struct cell cell;

    table->shown = 0;
    for (size_t row = 0; row < source->row_count; row++) {
        if (!passes_filter(table->filter, source, row))
            continue;
        struct entry *entry = &entries[table->shown++];
        fill_cell(&cell, source, row, table->sort_column);
        entry->row = row;
        entry->value = cell.value;
        memcpy(entry->text, cell.text, strnlen(cell.text, sizeof entry->text - 1));
    }
    qsort_r(entries, table->shown, sizeof *entries, compare_entries, &direction);
    return entries;
}

static uint64_t identify(const struct table_source *source, size_t row)
{
    return source->identify != NULL ? source->identify(source->context, row) : row;
}

static void place_selection(struct table *table, const struct table_source *source,
                            const struct entry *entries)
{
    const size_t height = (size_t)table->page_height;

    for (size_t i = 0; table->follows && !table->moved && i < table->shown; i++)
        if (identify(source, entries[i].row) == table->selected_id)
            table->position = i;
    table->moved = false;
    table->position = smaller(table->position, excess(table->shown, 1));
    table->top = larger(smaller(table->top, table->position), excess(table->position + 1, height));
    table->top = smaller(table->top, excess(table->shown, height));
    if (table->shown > 0) {
        table->selected_row = entries[table->position].row;
        table->selected_id = identify(source, table->selected_row);
    }
}

/* A width of 0 leaves a column out. */
static void lay_out(struct table *table, const struct table_source *source, int room, int widths[])
{
    const int screen = room;

    table->sortable = 0;
    for (size_t i = 0; i < source->column_count; i++) {
        const struct column *column = &source->columns[i];

        widths[i] = column->least_screen <= screen ? column->width : 0;
        room -= widths[i] > 0 ? widths[i] + 1 : 0;
        table->sortable |= (uint32_t)(widths[i] > 0) << i;
    }
    for (bool grew = true; grew;) {
        grew = false;
        for (size_t i = 0; room > 0 && i < source->column_count; i++) {
            if (widths[i] > 0 && widths[i] < source->columns[i].width + source->columns[i].growth) {
                widths[i]++;
                room--;
                grew = true;
            }
        }
    }
}

static bool is_left_aligned(const struct column *column)
{
    return column->kind == COLUMN_TEXT || column->kind == COLUMN_PICTURE ||
           column->kind == COLUMN_FILL;
}

/* The sort mark takes the gap after the title, so titles stay over their figures. */
static void draw_heading(const struct table *table, const struct table_source *source,
                         const int widths[], struct pen pen)
{
    for (size_t i = 0; i < source->column_count; i++) {
        const struct column *column = &source->columns[i];
        const bool sorted = i == table->sort_column;
        const enum style style = sorted ? STYLE_SORTED : STYLE_HEADING;
        struct pen field = pen_take(&pen, widths[i] > 0 ? widths[i] + 1 : 0);

        if (!is_left_aligned(column))
            pen_repeat(&field, style, " ", widths[i] - text_cells(column->title));
        pen_write(&field, style, column->title);
        if (sorted)
            pen_repeat(&field, style, ascends(table, source) ? theme.glyphs.up : theme.glyphs.down,
                       1);
        pen_repeat(&field, style, " ", pen_room(&field));
    }
    pen_repeat(&pen, STYLE_HEADING, " ", pen_room(&pen));
}

static void draw_cell(struct pen pen, const struct table_source *source, size_t row, size_t index)
{
    const struct column *column = &source->columns[index];
    struct cell cell;

    if (column->kind == COLUMN_PICTURE) {
        source->draw(pen, source->context, row, index);
        return;
    }
    fill_cell(&cell, source, row, index);
    if (column->kind == COLUMN_TEXT) {
        pen_write(&pen, cell.style, cell.text);
        return;
    }

    const struct figure figure = format_value(column, cell.value);
    const bool is_nothing =
        isnan(cell.value) || strcmp(figure.text, "0") == 0 || strcmp(figure.text, "0 B") == 0;
    const enum style style = is_nothing && cell.text[0] == '\0' ? STYLE_FAINT : cell.style;
    pen_right(&pen, style, cell.text[0] != '\0' ? cell.text : figure.text,
              column->kind == COLUMN_FILL ? 4 : pen_room(&pen));
    pen_take(&pen, 1);
    if (column->kind == COLUMN_FILL && !isnan(cell.value) && pen_room(&pen) >= 3)
        draw_meter(pen, cell.style != STYLE_PLAIN ? cell.style : fill_style(cell.value),
                   cell.value);
}

static void draw_row(struct pen pen, const struct table_source *source, const int widths[],
                     size_t row)
{
    struct pen background = pen;

    pen_repeat(&background, STYLE_PLAIN, " ", pen.selected ? pen_room(&pen) : 0);
    for (size_t i = 0; i < source->column_count; i++) {
        if (widths[i] > 0) {
            draw_cell(pen_take(&pen, widths[i]), source, row, i);
            pen_take(&pen, 1);
        }
    }
}

void table_draw(struct table *table, const struct table_source *source, struct area area)
{
    struct entry *entries = arrange(table, source);
    int widths[TABLE_MAX_COLUMNS];

    lay_out(table, source, area.width, widths);
    draw_heading(table, source, widths, pen_next_line(&area));
    table->page_height = area.height > 1 ? area.height : 1;
    place_selection(table, source, entries);
    for (size_t i = table->top; i < table->shown && area.height > 0; i++) {
        struct pen pen = pen_next_line(&area);

        pen.selected = i == table->position;
        draw_row(pen, source, widths, entries[i].row);
    }
    if (table->shown == 0 && (source->row_count > 0 || source->when_empty != NULL)) {
        area_take_top(&area, 1);
        area_take_left(&area, 1);
        draw_paragraph(&area, STYLE_FAINT,
                       source->row_count > 0 ? "Nothing matches the filter; Esc clears it."
                                             : source->when_empty);
    }
    free(entries);
}

static void sort_by_neighbour(struct table *table, size_t step)
{
    for (size_t column = table->sort_column, i = 0; i < TABLE_MAX_COLUMNS; i++) {
        column = (column + step) % TABLE_MAX_COLUMNS;
        if (table->sortable & 1U << column) {
            table->sort_column = column;
            break;
        }
    }
    table->reversed = false;
}

static bool sort_key(struct table *table, int key)
{
    if (key == '<' || key == ',')
        sort_by_neighbour(table, TABLE_MAX_COLUMNS - 1);
    else if (key == '>' || key == '.')
        sort_by_neighbour(table, 1);
    else if (key == 'r' || key == 'I')
        table->reversed = !table->reversed;
    else
        return false;
    /* Whoever sorts wants to see what comes first. */
    table->follows = false;
    table->position = 0;
    return true;
}

bool table_key(struct table *table, int key)
{
    const size_t page = (size_t)table->page_height;

    if (key == KEY_UP || key == 'k' || key == KEY_PPAGE) {
        table->position = excess(table->position, key == KEY_PPAGE ? page : 1);
        table->top = excess(table->top, key == KEY_PPAGE ? page : 0);
    } else if (key == KEY_DOWN || key == 'j' || key == KEY_NPAGE) {
        table->position += key == KEY_NPAGE ? page : 1;
        table->top += key == KEY_NPAGE ? page : 0;
    } else if (key == KEY_HOME || key == 'g' || key == KEY_END || key == 'G') {
        table->position = key == KEY_HOME || key == 'g' ? 0 : table->shown;
    } else {
        return sort_key(table, key);
    }
    table->follows = key != KEY_HOME && key != 'g';
    table->moved = true;
    return true;
}
