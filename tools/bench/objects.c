/* Builds COUNT objects in cycles, with automatic collection on, drops them and collects them.
 * objects.py does the same work in CPython. Prints the seconds for it all, and for the last
 * collection alone.
 *
 *   rings   cycles of four neighbours
 *   tangle  one cycle through them all, and a second link from each to a scattered earlier one */
#include <errno.h>
#include <pyarena/object.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { RING_SIZE = 4, DEFAULT_COUNT = 1000000 };

struct node {
    pyarena_object base;
    pyarena_object *next;
    pyarena_object *other;
};

static void traverse_node(pyarena_object *object, pyarena_visit visit, void *context)
{
    const struct node *node = (struct node *)object;

    visit(node->next, context);
    visit(node->other, context);
}

static void clear_node(pyarena_object *object)
{
    struct node *node = (struct node *)object;
    const struct node held = *node;

    node->next = node->other = NULL;
    pyarena_decref(held.next);
    pyarena_decref(held.other);
}

static const pyarena_type node_type = {
    .name = "node",
    .size = sizeof(struct node),
    .traverse = traverse_node,
    .clear = clear_node,
};

/* Holds the nodes while they are built, and is traversed as CPython's list is. */
struct list {
    pyarena_object base;
    size_t length;
    struct node *nodes[];
};

static void traverse_list(pyarena_object *object, pyarena_visit visit, void *context)
{
    const struct list *list = (struct list *)object;

    for (size_t i = 0; i < list->length; i++)
        visit(&list->nodes[i]->base, context);
}

static void clear_list(pyarena_object *object)
{
    struct list *list = (struct list *)object;

    while (list->length > 0)
        pyarena_decref(&list->nodes[--list->length]->base);
}

static const pyarena_type list_type = {
    .name = "list",
    .size = sizeof(struct list),
    .traverse = traverse_list,
    .clear = clear_list,
};

static void *or_exit(pyarena_object *object)
{
    if (object == NULL) {
        fputs("objects: out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return object;
}

static struct node *append_node(struct list *list)
{
    struct node *node = or_exit(pyarena_new(&node_type));

    list->nodes[list->length++] = node;
    return node;
}

static pyarena_object *share(struct node *node)
{
    pyarena_incref(&node->base);
    return &node->base;
}

static void build_rings(struct list *list, size_t count)
{
    while (list->length < count) {
        struct node *ring[RING_SIZE];

        for (size_t i = 0; i < RING_SIZE; i++)
            ring[i] = append_node(list);
        for (size_t i = 0; i < RING_SIZE; i++)
            ring[i]->next = share(ring[(i + 1) % RING_SIZE]);
    }
}

static void build_tangle(struct list *list, size_t count)
{
    struct node *first = append_node(list);

    for (size_t i = 1; i < count; i++) {
        struct node *node = append_node(list);

        node->next = share(list->nodes[i - 1]);
        node->other = share(list->nodes[UINT64_C(0x9e3779b97f4a7c1) % i]);
    }
    first->next = share(list->nodes[count - 1]);
}

static double seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static int measure(void (*build)(struct list *, size_t), size_t count)
{
    const double start = seconds();
    struct list *list = or_exit(pyarena_new_var(&list_type, count, sizeof(struct node *)));

    build(list, count);
    pyarena_decref(&list->base);

    const double dropped = seconds();
    const size_t collected = pyarena_gc_collect(PYARENA_GC_OLDEST);
    const double end = seconds();

    if (collected != count) {
        fprintf(stderr, "objects: collected %zu of %zu\n", collected, count);
        return EXIT_FAILURE;
    }
    printf("%.6f %.6f\n", end - start, end - dropped);
    return EXIT_SUCCESS;
}

/* 0 for anything but a positive number. */
static size_t parse_count(const char *text)
{
    char *end;

    errno = 0;

    const long count = strtol(text, &end, 10);

    return errno == 0 && *end == '\0' && count > 0 ? (size_t)count : 0;
}

int main(int argc, char **argv)
{
    const size_t count = argc > 1 ? parse_count(argv[1]) : DEFAULT_COUNT;
    const char *shape = argc > 2 ? argv[2] : "rings";
    const bool tangle = strcmp(shape, "tangle") == 0;

    if (argc > 3 || count == 0 || count % RING_SIZE != 0 ||
        (!tangle && strcmp(shape, "rings") != 0)) {
        fprintf(stderr, "usage: objects [COUNT [rings|tangle]], with COUNT a multiple of %d\n",
                RING_SIZE);
        return 2;
    }
    return measure(tangle ? build_tangle : build_rings, count);
}
