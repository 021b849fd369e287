#include "object/callbacks.h"

#include <errno.h>
#include <pyarena/pyarena.h>

struct callback {
    struct callback *next;
    pyarena_gc_callback function;
    void *context;
};

static struct callback *first;
/* The one that pa_callbacks_run will call next. A callback may remove any other, or itself. */
static struct callback *upcoming;

void pa_callbacks_run(pyarena_gc_phase phase, int generation, size_t collected)
{
    for (const struct callback *callback = first; callback != NULL; callback = upcoming) {
        upcoming = callback->next;
        callback->function(phase, generation, collected, callback->context);
    }
}

int pyarena_gc_add_callback(pyarena_gc_callback callback, void *context)
{
    if (callback == NULL) {
        errno = EINVAL;
        return -1;
    }

    struct callback *added = pyarena_malloc_for(sizeof *added, __builtin_return_address(0));
    struct callback **end = &first;

    if (added == NULL)
        return -1;
    *added = (struct callback){.function = callback, .context = context};
    while (*end != NULL)
        end = &(*end)->next;
    *end = added;
    return 0;
}

int pyarena_gc_remove_callback(pyarena_gc_callback callback, void *context)
{
    for (struct callback **place = &first; *place != NULL; place = &(*place)->next) {
        struct callback *found = *place;

        if (found->function != callback || found->context != context)
            continue;
        if (upcoming == found)
            upcoming = found->next;
        *place = found->next;
        pyarena_free(found);
        return 0;
    }
    errno = ENOENT;
    return -1;
}
