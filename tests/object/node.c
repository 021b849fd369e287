#include "node.h"

#include <stdlib.h>

size_t nodes_finalized;

static void traverse(pyarena_object *object, pyarena_visit visit, void *context)
{
    for (int field = 0; field < NODE_FIELDS; field++)
        visit((pyarena_object *)((struct node *)object)->fields[field], context);
}

static void clear(pyarena_object *object)
{
    for (int field = 0; field < NODE_FIELDS; field++)
        node_store(&((struct node *)object)->fields[field], NULL);
}

static void finalize(pyarena_object *object)
{
    struct node *node = (struct node *)object;

    nodes_finalized++;
    if (node->on_finalize != NULL)
        node->on_finalize(node);
}

const pyarena_type node_type = {"node", sizeof(struct node), traverse, clear, finalize};
const pyarena_type silent_type = {"silent", sizeof(struct node), traverse, clear, NULL};
const pyarena_type opaque_type = {"opaque", sizeof(struct node), NULL, clear, finalize};
const pyarena_type stubborn_type = {"stubborn", sizeof(struct node), traverse, NULL, finalize};

struct node *node_new(const pyarena_type *type)
{
    struct node *node = (struct node *)pyarena_new(type);

    if (node == NULL)
        abort();
    return node;
}

void node_store(struct node **place, struct node *target)
{
    struct node *old = *place;

    pyarena_incref((pyarena_object *)target);
    *place = target;
    node_drop(old);
}

void node_drop(struct node *node)
{
    pyarena_decref((pyarena_object *)node);
}

/* Puts `length` new nodes before `rest`, whose reference it takes over. */
static struct node *prepend(const pyarena_type *type, size_t length, struct node *rest)
{
    for (size_t made = 0; made < length; made++) {
        struct node *node = node_new(type);

        node->fields[0] = rest;
        rest = node;
    }
    return rest;
}

struct node *node_chain(const pyarena_type *type, size_t length)
{
    return prepend(type, length, NULL);
}

struct node *node_ring(const pyarena_type *type, size_t length)
{
    struct node *last = node_new(type);
    struct node *first = prepend(type, length - 1, last);

    node_store(&last->fields[0], first);
    return first;
}

pyarena_gc_stats stats_of(int generation)
{
    pyarena_gc_stats stats;

    if (pyarena_gc_get_stats(generation, &stats) != 0)
        abort();
    return stats;
}
