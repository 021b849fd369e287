/* A table that sorts, filters and scrolls. Its rows stay with whoever owns them. */
#ifndef ARENATOP_VIEW_TABLE_H
#define ARENATOP_VIEW_TABLE_H

#include <math.h>

#include "view/pen.h"

enum column_kind {
    COLUMN_TEXT,
    COLUMN_NUMBER,  /* 4242 */
    COLUMN_COUNT,   /* 4,242, or 4.24k where that does not fit */
    COLUMN_COMPACT, /* 4.24k */
    COLUMN_BYTES,
    COLUMN_BYTE_RATE,
    COLUMN_SECONDS,
    COLUMN_AGE,
    COLUMN_FILL,    /* A share from 0 to 1, with a meter if there is room. */
    COLUMN_PICTURE, /* Drawn by the source. */
};

struct column {
    const char *title;
    enum column_kind kind;
    int width;
    int growth;       /* The most that it takes of the room left over. */
    int least_screen; /* On a narrower screen it is left out. */
    bool ascends;     /* Sorts smallest first. */
};

/* Numeric columns sort by `value`, and show `text` instead if there is one. NAN shows as a dash. */
struct cell {
    double value;
    enum style style;
    char text[336];
};

struct table_source {
    const struct column *columns;
    size_t column_count;
    size_t row_count;
    const void *context;
    void (*fill)(struct cell *cell, const void *context, size_t row, size_t column);
    uint64_t (*identify)(const void *context, size_t row); /* NULL if rows keep their places. */
    void (*draw)(struct pen pen, const void *context, size_t row, size_t column);
    const char *when_empty; /* NULL if there is always a row. */
};

enum { TABLE_MAX_COLUMNS = 16 };

/* All zero, but for `sort_column`, is a new table. */
struct table {
    size_t sort_column;
    bool reversed;
    char filter[64];

    /* As last drawn. */
    size_t shown;
    size_t position; /* Of the selection among the rows shown. */
    size_t top;
    size_t selected_row; /* Valid if any row is shown. */
    uint64_t selected_id;
    bool follows; /* The selection stays with `selected_id` as rows move. */
    bool moved;   /* A key has changed `position` since. */
    int page_height;
    uint32_t sortable; /* A bit for each column. */
};

void table_draw(struct table *table, const struct table_source *source, struct area area);

/* Movement and sorting. Returns whether the key was one of those. */
bool table_key(struct table *table, int key);

#endif
