/* The end of what a command under `run --live` has written to its terminal. */
#include <string.h>

#include "view/state.h"

/* Drops colour codes and the like, and keeps what a carriage return did not overwrite. */
static void draw_line(struct pen pen, const char *start, const char *end)
{
    char text[1024];
    size_t used = 0;

    for (const char *next = start; next < end && used + 1 < sizeof text; next++) {
        if (*next == KEY_ESCAPE && next + 1 < end && next[1] == '[') {
            for (next += 2; next < end && *next < '@';)
                next++;
        } else if (*next == '\r') {
            used = next + 1 < end ? 0 : used;
        } else {
            text[used++] = (char)(*next == '\t' || *next == '\0' ? ' ' : *next);
        }
    }
    text[used] = '\0';
    pen_write(&pen, STYLE_PLAIN, text);
}

static void draw(struct view *view, struct area area)
{
    const struct buffer *output = view->guest->output;

    if (output->size == 0) {
        struct pen pen = pen_at(area, 1);

        pen_write(&pen, STYLE_FAINT, " Nothing yet. All output is printed when the view closes.");
        return;
    }

    const char *const text = (const char *)output->data;
    const char *const end = text + output->size - (text[output->size - 1] == '\n');
    const char *start = end;
    for (int rows = 1; start > text && (start[-1] != '\n' || rows++ < area.height);)
        start--;
    while (start < end && area.height > 0) {
        const char *line_end = memchr(start, '\n', (size_t)(end - start));

        draw_line(pen_next_line(&area), start, line_end != NULL ? line_end : end);
        start = line_end != NULL ? line_end + 1 : end;
    }
}

static bool is_offered(const struct view *view)
{
    return view->guest != NULL;
}

const struct page output_page = {
    .name = "Output",
    .hints = "",
    .is_offered = is_offered,
    .draw = draw,
};
