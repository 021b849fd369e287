/* Making objects, which is also what sets automatic collections off. */
#include <errno.h>
#include <pyarena/pyarena.h>
#include <string.h>

#include "object/collect.h"
#include "object/fatal.h"
#include "object/publish.h"

PA_INLINE void check_type(const pyarena_type *type)
{
    if (PA_UNLIKELY(type == NULL))
        pa_object_fatal("an object needs a type", NULL, NULL);
    if (PA_UNLIKELY(type->size < sizeof(pyarena_object)))
        pa_object_fatal("a type's size leaves no room for its pyarena_object", type, type);
}

/* The new container joins afterwards, so it does not age before the program has even seen it. */
PA_INLINE void track(struct pa_link *link)
{
    const pyarena_gc_stats *stats = &pa_youngest()->stats;

    pa_set_youngest_count(stats->count + 1);
    if (PA_UNLIKELY(stats->count > stats->threshold))
        pa_collect_automatically();
    pa_list_append(&pa_youngest()->containers, link);
}

PA_INLINE pyarena_object *create(const pyarena_type *type, size_t size, const void *caller)
{
    const size_t link_size = type->traverse != NULL ? sizeof(struct pa_link) : 0;

    if (PA_UNLIKELY(size > PTRDIFF_MAX)) {
        errno = ENOMEM;
        return NULL;
    }

    char *block = pyarena_malloc_for(link_size + size, caller);

    if (PA_UNLIKELY(block == NULL))
        return NULL;

    pyarena_object *object = (pyarena_object *)(block + link_size);

    object->state = PA_ONE_REFERENCE | (type->finalize != NULL ? PA_UNFINALIZED : 0);
    object->type = type;
    memset(object + 1, 0, size - sizeof *object);
    if (link_size != 0)
        track(pa_link_of(object));
    return object;
}

pyarena_object *pyarena_new(const pyarena_type *type)
{
    check_type(type);
    return create(type, type->size, __builtin_return_address(0));
}

pyarena_object *pyarena_new_var(const pyarena_type *type, size_t count, size_t item_size)
{
    size_t size;

    check_type(type);
    if (__builtin_mul_overflow(count, item_size, &size) ||
        __builtin_add_overflow(size, type->size, &size))
        size = SIZE_MAX;
    return create(type, size, __builtin_return_address(0));
}
