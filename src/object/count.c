/* Reference counts, and the end of an object whose count reaches zero. */
#include <pyarena/pyarena.h>

#include "object/fatal.h"
#include "object/publish.h"

/* Destroying an object destroys what it alone held. Past this depth, objects wait on a list for the
 * outermost call, so the stack stays shallow whatever the graph's shape. */
enum { DEEPEST_NESTING = 50 };

/* A waiting object has no count, so its state holds the next one's address, and this. */
#define WAITING INTPTR_MIN

/* Each thread has its own, because a finalizer may release the global lock. */
static PA_THREAD_LOCAL struct {
    unsigned depth;
    pyarena_object *waiting;
} destruction;

/* Returns whether the finalizer kept the object. If so it starts life again, as the youngest. */
static PA_NOINLINE bool finalizer_resurrects(pyarena_object *object)
{
    const bool is_container = object->type->traverse != NULL;

    object->state += PA_ONE_REFERENCE;
    if (is_container)
        pa_list_append(&pa_youngest()->containers, pa_link_of(object));
    pa_object_finalize(object);
    object->state -= PA_ONE_REFERENCE;
    if (pa_object_is_alive(object))
        return true;
    if (is_container)
        pa_list_remove(pa_link_of(object));
    return false;
}

/* The object has no count and is on no list. */
PA_INLINE void destroy(pyarena_object *object)
{
    const pyarena_type *type = object->type;

    if ((object->state & PA_UNFINALIZED) && finalizer_resurrects(object))
        return;
    if (type->clear != NULL)
        type->clear(object);
    if (type->traverse == NULL) {
        pyarena_free(object);
        return;
    }
    pa_set_youngest_count(pa_subtract_or_zero(pa_youngest()->stats.count, 1));
    pyarena_free(pa_link_of(object));
}

static void destroy_later(pyarena_object *object)
{
    object->state |= WAITING | (intptr_t)destruction.waiting;
    destruction.waiting = object;
}

/* Each counts as nested in the outermost object, which gives finalizers CPython's exact order. */
static PA_NOINLINE void destroy_waiting(void)
{
    destruction.depth++;
    while (destruction.waiting != NULL) {
        pyarena_object *object = destruction.waiting;

        destruction.waiting = (pyarena_object *)(object->state & ~(WAITING | PA_UNFINALIZED));
        object->state &= PA_UNFINALIZED;
        destroy(object);
    }
}

static PA_NOINLINE void drop_last_reference(pyarena_object *object)
{
    const unsigned depth = destruction.depth;

    if (PA_UNLIKELY(!pa_object_is_alive(object)))
        pa_object_fatal("pyarena_decref of a dead object", object, NULL);
    object->state &= PA_UNFINALIZED;
    if (object->type->traverse != NULL)
        pa_list_remove(pa_link_of(object));
    if (PA_UNLIKELY(depth == DEEPEST_NESTING)) {
        destroy_later(object);
        return;
    }
    destruction.depth = depth + 1;
    destroy(object);
    if (depth == 0 && PA_UNLIKELY(destruction.waiting != NULL))
        destroy_waiting();
    destruction.depth = depth;
}

void pyarena_incref(pyarena_object *object)
{
    if (object == NULL)
        return;
    if (PA_UNLIKELY(!pa_object_is_alive(object)))
        pa_object_fatal("pyarena_incref of a dead object", object, NULL);
    object->state += PA_ONE_REFERENCE;
}

void pyarena_decref(pyarena_object *object)
{
    if (object == NULL)
        return;
    if (object->state >= 2 * PA_ONE_REFERENCE)
        object->state -= PA_ONE_REFERENCE;
    else
        drop_last_reference(object);
}

size_t pyarena_refcount(const pyarena_object *object)
{
    return object != NULL && pa_object_is_alive(object) ? pa_object_count(object) : 0;
}
