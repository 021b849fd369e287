#include "report/flames.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "names/blame.h"
#include "print/site_format.h"

enum { LONGEST_NAME = 200, STACK_FRAMES = 24 };

struct known_frame {
    uint64_t key;
    struct site_frame frame;
    uint32_t document; /* The last one whose table has it, at `place`. */
    uint32_t place;
};

struct node {
    const struct node *parent; /* NULL for the root alone. */
    struct known_frame *frame;
    double figures[FLAME_COLUMNS]; /* With its descendants'. */
    double share;
    uint32_t depth;
    uint32_t place;
};

struct flames {
    const struct difference *difference;
    struct symbols *symbols;
    void *frames; /* Both are trees of <search.h>. */
    void *children;
    struct node root;
    struct node **nodes; /* All the others. */
    size_t count;
    size_t room;
    uint32_t document;
    json_object *table;
};

struct flames *flames_new(const struct difference *difference, struct symbols *symbols)
{
    struct flames *flames = must_have(calloc(1, sizeof *flames));

    flames->difference = difference;
    flames->symbols = symbols;
    return flames;
}

void flames_free(struct flames *flames)
{
    tdestroy(flames->frames, free);
    tdestroy(flames->children, free);
    free(flames->nodes);
    free(flames);
}

static int by_key(const void *left, const void *right)
{
    return COMPARE(((const struct known_frame *)left)->key,
                   ((const struct known_frame *)right)->key);
}

static int by_parent_and_frame(const void *left, const void *right)
{
    return memcmp(left, right, offsetof(struct node, figures));
}

/* Returns the one that the tree has, after adding a copy if need be. */
static void *find_or_add(void **tree, const void *wanted, size_t size,
                         int (*compare)(const void *, const void *))
{
    void **known = tfind(wanted, tree, compare);

    if (known == NULL)
        known = must_have(tsearch(memcpy(must_have(malloc(size)), wanted, size), tree, compare));
    return *known;
}

static struct known_frame *know(struct flames *flames, struct site_frame frame)
{
    const struct difference *difference = flames->difference;

    /* A function's calls can be told apart only by their lines. */
    frame.offset = 0;
    frame.line = difference != NULL && !difference->is_one_process ? 0 : frame.line;

    const struct known_frame wanted = {
        .key = difference != NULL ? difference_key(difference, &frame) : frames_hash(&frame, 1),
        .frame = frame};

    return find_or_add(&flames->frames, &wanted, sizeof wanted, by_key);
}

static void add_stack(struct flames *flames, const struct site_row *row, unsigned column,
                      double figure)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t all =
        site_describe(flames->symbols, row->reading, row->site, frames, COUNT_OF(frames));
    struct node *node = &flames->root;

    node->figures[column] += figure;
    for (size_t level = site_without_start_up(frames, all); level-- > 0;) {
        const struct node wanted = {.parent = node, .frame = know(flames, frames[level])};

        node = find_or_add(&flames->children, &wanted, sizeof wanted, by_parent_and_frame);
        node->figures[column] += figure;
        if (node->depth != 0)
            continue;
        node->depth = node->parent->depth + 1;
        flames->nodes =
            array_reserve(flames->nodes, &flames->room, flames->count + 1, sizeof(struct node *));
        flames->nodes[flames->count++] = node;
    }
}

void flames_add(struct flames *flames, unsigned column, struct readings readings,
                struct site_query query)
{
    struct site_row *rows;

    query.symbols = flames->symbols;
    query.is_brief = true;
    /* A line can grow steadily though no one stack of it does. */
    query.by_code = query.order == SITE_BY_GROWTH;

    const size_t count = sites_rank_all(readings, &query, &rows);

    for (const struct site_row *row = rows; row < rows + count; row++)
        add_stack(flames, row, column,
                  query.order == SITE_BY_CALLS ? row->alloc_blocks : row->by[query.order].value);
    free(rows);
}

static uint32_t place_of(struct flames *flames, struct known_frame *known)
{
    const struct site_frame *frame = &known->frame;
    const char *place = *frame->file != '\0' ? frame->file : frame->named ? frame->label : "";
    char text[LONGEST_NAME];

    if (known->document == flames->document)
        return known->place;

    json_object *entry = new_array();

    text_clean(text, sizeof text, site_format_function(frame).text, SIZE_MAX);
    push_text(entry, text);
    text_clean(text, sizeof text, place + excess(strlen(place), sizeof text - 1), SIZE_MAX);
    push_text(entry, text);
    push_count(entry, frame->line);
    push_count(entry, frame->owner);
    known->document = flames->document;
    known->place = (uint32_t)json_object_array_length(flames->table);
    push(flames->table, entry);
    return known->place;
}

/* No node has a greater share than its parent, so it comes later. */
static int by_falling_share(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left;
    const struct node *b = *(struct node *const *)right;

    return a->share != b->share ? COMPARE(b->share, a->share) : COMPARE(a->depth, b->depth);
}

static json_object *node_json(struct flames *flames, const struct node *node)
{
    json_object *entry = new_array();

    push_count(entry, node->parent != NULL ? node->parent->place : 0);
    push_count(entry, node->parent != NULL ? place_of(flames, node->frame) : 0);
    for (int column = 0; column < FLAME_COLUMNS; column++)
        push_count(entry, whole_number(node->figures[column]));
    return entry;
}

json_object *flames_tree_json(struct flames *flames, size_t most_nodes)
{
    json_object *tree = new_array();

    flames->document++;
    flames->table = new_array();
    for (size_t i = 0; i < flames->count; i++) {
        struct node *node = flames->nodes[i];

        for (int column = 0; column < FLAME_COLUMNS; column++) {
            if (node->figures[column] > 0)
                node->share =
                    fmax(node->share, node->figures[column] / flames->root.figures[column]);
        }
    }
    if (flames->count > 0)
        qsort(flames->nodes, flames->count, sizeof(struct node *), by_falling_share);
    push(tree, node_json(flames, &flames->root));
    for (size_t i = 0; i < smaller(flames->count, most_nodes); i++) {
        flames->nodes[i]->place = (uint32_t)i + 1;
        push(tree, node_json(flames, flames->nodes[i]));
    }
    return tree;
}

json_object *flames_stack_json(struct flames *flames, const struct reading *reading, uint32_t site)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t count = site_trim_frames(
        frames, site_describe(flames->symbols, reading, site, frames, COUNT_OF(frames)), true);
    json_object *stack = new_array();

    for (size_t level = 0; level < smaller(count, STACK_FRAMES); level++)
        push_count(stack, place_of(flames, know(flames, frames[level])));
    return stack;
}

json_object *flames_frames_json(struct flames *flames)
{
    return flames->table;
}
