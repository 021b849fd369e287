#include "print/folded.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "names/symbols.h"

static void append_name(struct buffer *text, const char *name)
{
    const size_t start = text->size;

    buffer_append(text, name, strlen(name));
    for (size_t i = start; i < text->size; i++) {
        if (text->data[i] == ';')
            text->data[i] = ':';
    }
}

size_t folded_encode(const struct reading *reading, enum site_order order, struct buffer *text)
{
    struct symbols *symbols = symbols_new();
    struct site_frame frames[SITE_FRAME_ROOM];
    struct site_row *rows;
    const size_t count = sites_rank(
        reading, &(struct site_query){.order = order, .size_class = SITE_ANY_CLASS}, &rows);

    for (const struct site_row *row = rows; row < rows + count; row++) {
        size_t level = site_describe(symbols, reading, row->site, frames, COUNT_OF(frames));
        char figure[32];

        while (level-- > 0) {
            append_name(text, frames[level].function);
            /* Python's names repeat from file to file, and a line is what the user is after. */
            if (frames[level].python) {
                append_name(text, " (");
                append_name(text, basename(frames[level].file));
                snprintf(figure, sizeof figure, ":%" PRIu32 ")", frames[level].line);
                append_name(text, figure);
            }
            buffer_append(text, level > 0 ? ";" : " ", 1);
        }
        snprintf(figure, sizeof figure, "%" PRIu64 "\n",
                 whole_number(order == SITE_BY_CALLS ? row->alloc_blocks : row->by[order].value));
        buffer_append(text, figure, strlen(figure));
    }
    free(rows);
    symbols_free(symbols);
    return count;
}
