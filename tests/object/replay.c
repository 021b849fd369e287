/* The C half of the differential test: runs a script from differential.py on standard input, and
 * prints the log that the Python half must match. */
#include <stdio.h>
#include <stdlib.h>

#include "node.h"

enum { ROOTS = 64 };
enum operation { NEW, RING, LINK, FOLLOW, DROP, COLLECT, THRESHOLD, ENABLE, FREEZE, UNFREEZE };
enum kind { SILENT, PLAIN, RESURRECTS, ALLOCATES, CUTS, COLLECTS, KINDS };

static struct node *roots[ROOTS];
static long nodes_made;

static struct node *make(enum kind kind);

static void finalize(struct node *node)
{
    struct node *made;

    printf("finalized %ld\n", node->serial);
    switch (node->serial % KINDS) {
    case RESURRECTS:
        node_store(&roots[node->serial / KINDS % ROOTS], node);
        break;
    case ALLOCATES:
        made = make(PLAIN);
        node_store(&made->fields[0], made);
        node_store(&made->fields[1], node->fields[1]);
        node_drop(made);
        break;
    case CUTS:
        node_store(&node->fields[0], NULL);
        break;
    case COLLECTS:
        printf("collected %zu\n", pyarena_gc_collect(0));
        break;
    default:
        break;
    }
}

static struct node *make(enum kind kind)
{
    struct node *node = node_new(kind == SILENT ? &silent_type : &node_type);

    node->serial = nodes_made++ * KINDS + kind;
    node->on_finalize = finalize;
    return node;
}

static void make_root(int root, enum kind kind)
{
    struct node *node = make(kind);

    node_store(&roots[root], node);
    node_drop(node);
}

static void make_ring(int root, enum kind kind, int length)
{
    struct node *last = make(kind);
    struct node *first = last;

    /* As Python's variable does: the set of roots decides the order of a collection's survivors. */
    pyarena_incref(&last->base);
    for (int made = 1; made < length; made++) {
        struct node *node = make(kind);

        node->fields[0] = first;
        first = node;
    }
    node_store(&last->fields[0], first);
    node_drop(last);
    node_store(&roots[root], first);
    node_drop(first);
}

/* A finalizer may replace the root meanwhile, so the holder is kept alive. */
static void link_root(int root, int field, struct node *target)
{
    struct node *holder = roots[root];

    pyarena_incref(&holder->base);
    node_store(&holder->fields[field], target);
    node_drop(holder);
}

static void perform(enum operation operation, int a, int b, int c)
{
    if (operation == NEW)
        make_root(a, b);
    else if (operation == RING)
        make_ring(a, b, c);
    else if (operation == LINK && roots[a] != NULL)
        link_root(a, c, roots[b]);
    else if (operation == FOLLOW && roots[b] != NULL)
        node_store(&roots[a], roots[b]->fields[c]);
    else if (operation == DROP)
        node_store(&roots[a], NULL);
    else if (operation == COLLECT)
        printf("collected %zu\n", pyarena_gc_collect(a));
    else if (operation == THRESHOLD)
        pyarena_gc_set_threshold(a, (size_t)b);
    else if (operation == ENABLE)
        (a != 0 ? pyarena_gc_enable : pyarena_gc_disable)();
    else if (operation == FREEZE)
        pyarena_gc_freeze();
    else if (operation == UNFREEZE)
        pyarena_gc_unfreeze();
}

int main(void)
{
    int32_t words[4];

    for (long step = 0; fread(words, sizeof words, 1, stdin) == 1; step++) {
        perform(words[0], words[1], words[2], words[3]);
        printf("step %ld\n", step);
    }
    for (int age = 0; age < PYARENA_GC_GENERATIONS; age++) {
        printf("collections %zu\n", (size_t)stats_of(age).collections);
        printf("collected %zu\n", (size_t)stats_of(age).collected);
    }
    return EXIT_SUCCESS;
}
