/* The word at the start of every object: its count, above three flags.
 *
 * An object is alive exactly when the word is at least PA_ONE_REFERENCE. That also rules out the
 * marks and fills that the allocator leaves in a freed block, which are negative. */
#ifndef PYARENA_OBJECT_STATE_H
#define PYARENA_OBJECT_STATE_H

#include <pyarena/object.h>

#include "os/compiler.h"

enum {
    PA_UNFINALIZED = 1 << 0, /* Its type has a finalizer, which has not been called on it. */
    PA_CANDIDATE = 1 << 1,   /* The running collection has not shown it to be reachable. */
    PA_SET_ASIDE = 1 << 2,   /* A candidate that the scan has passed. */
    PA_ONE_REFERENCE = 1 << 3,
    PA_COLLECTION_FLAGS = PA_CANDIDATE | PA_SET_ASIDE,
};

PA_INLINE bool pa_object_is_alive(const pyarena_object *object)
{
    return object->state >= PA_ONE_REFERENCE;
}

/* Of a live object. */
PA_INLINE size_t pa_object_count(const pyarena_object *object)
{
    return (size_t)object->state / PA_ONE_REFERENCE;
}

/* The caller holds a reference for the length of the call. */
PA_INLINE void pa_object_finalize(pyarena_object *object)
{
    object->state &= ~(intptr_t)PA_UNFINALIZED;
    object->type->finalize(object);
}

#endif
