#include "view/pen.h"

#include <stdarg.h>
#include <string.h>
#include <wchar.h>

#include "base/number.h"
#include "base/text.h"

struct area area_take_top(struct area *area, int height)
{
    struct area piece = *area;

    piece.height = clamp(height, 0, area->height);
    area->y += piece.height;
    area->height -= piece.height;
    return piece;
}

struct area area_take_bottom(struct area *area, int height)
{
    struct area rest = area_take_top(area, area->height - height);
    struct area piece = *area;

    *area = rest;
    return piece;
}

struct area area_take_left(struct area *area, int width)
{
    struct area piece = *area;

    piece.width = clamp(width, 0, area->width);
    area->x += piece.width;
    area->width -= piece.width;
    return piece;
}

struct pen pen_at(struct area area, int row)
{
    bool inside = row >= 0 && row < area.height;

    return (struct pen){area.y + row, area.x, area.x + (inside ? area.width : 0), false};
}

struct pen pen_next_line(struct area *area)
{
    return pen_at(area_take_top(area, 1), 0);
}

int pen_room(const struct pen *pen)
{
    return pen->end - pen->x;
}

struct pen pen_take(struct pen *pen, int width)
{
    struct pen piece = *pen;

    pen->x += clamp(width, 0, pen_room(pen));
    piece.end = pen->x;
    return piece;
}

/* Takes one character off `text`. What the terminal cannot show in whole cells becomes '?'. */
static wchar_t next_character(const char **text, int *cells)
{
    uint32_t character;

    *text += text_decode(*text, strnlen(*text, 4), &character);
    *cells = character < 0x7f || theme.unicode ? wcwidth((wchar_t)character) : -1;
    if (*cells > 0)
        return (wchar_t)character;
    *cells = 1;
    return L'?';
}

int text_cells(const char *text)
{
    int total = 0;

    for (int cells; *text != '\0'; total += cells)
        next_character(&text, &cells);
    return total;
}

static void write_up_to(struct pen *pen, enum style style, const char *text, int end)
{
    attrset((int)theme.attributes[pen->selected ? STYLE_SELECTED : style]);
    while (*text != '\0') {
        int cells;
        wchar_t character = next_character(&text, &cells);

        if (pen->x + cells > end)
            return;
        mvaddnwstr(pen->y, pen->x, &character, 1);
        pen->x += cells;
    }
}

void pen_write(struct pen *pen, enum style style, const char *text)
{
    bool fits = text_cells(text) <= pen_room(pen);

    write_up_to(pen, style, text, pen->end - !fits);
    if (!fits)
        write_up_to(pen, style, theme.glyphs.more, pen->end);
}

void pen_print(struct pen *pen, enum style style, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    pen_write(pen, style, text);
}

void pen_repeat(struct pen *pen, enum style style, const char *glyph, int count)
{
    for (count = clamp(count, 0, pen_room(pen)); count > 0; count--)
        write_up_to(pen, style, glyph, pen->end);
}

void pen_left(struct pen *pen, enum style style, const char *text, int width)
{
    struct pen field = pen_take(pen, width);

    pen_write(&field, style, text);
    pen_repeat(&field, style, " ", width);
}

void pen_right(struct pen *pen, enum style style, const char *text, int width)
{
    struct pen field = pen_take(pen, width);

    pen_repeat(&field, style, " ", pen_room(&field) - text_cells(text));
    pen_write(&field, style, text);
}
