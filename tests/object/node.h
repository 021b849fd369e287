/* The objects that the tests are made of. */
#ifndef PYARENA_TESTS_OBJECT_NODE_H
#define PYARENA_TESTS_OBJECT_NODE_H

#include <pyarena/object.h>

#define UNUSED __attribute__((unused))

enum { NODE_FIELDS = 3 };

struct node {
    pyarena_object base;
    struct node *fields[NODE_FIELDS];
    void (*on_finalize)(struct node *);
    long serial;
};

extern const pyarena_type node_type;     /* A container with a finalizer. */
extern const pyarena_type silent_type;   /* A container without. */
extern const pyarena_type opaque_type;   /* Holds references, but is no container. */
extern const pyarena_type stubborn_type; /* A container that cannot be cleared. */

extern size_t nodes_finalized;

struct node *node_new(const pyarena_type *type);

/* Stores a new reference, and then drops the old one. */
void node_store(struct node **place, struct node *target);

void node_drop(struct node *node);

/* `length` nodes linked by field 0. The caller owns the first. */
struct node *node_chain(const pyarena_type *type, size_t length);
struct node *node_ring(const pyarena_type *type, size_t length);

pyarena_gc_stats stats_of(int generation);

#endif
