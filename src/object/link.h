/* The two words before every container, and the circular lists that they form. */
#ifndef PYARENA_OBJECT_LINK_H
#define PYARENA_OBJECT_LINK_H

#include "object/state.h"

/* A list's head is a link with no object. Every live container is on exactly one list. */
struct pa_link {
    struct pa_link *next;
    union {
        struct pa_link *previous;
        size_t outside_references; /* Only within pa_sift, which restores `previous`. */
    };
};

_Static_assert(sizeof(struct pa_link) == 16, "a container must stay aligned as its block is");

#define PA_EMPTY_LIST(head)                  \
    {                                        \
        .next = &(head), .previous = &(head) \
    }

PA_INLINE struct pa_link *pa_link_of(pyarena_object *container)
{
    return (struct pa_link *)container - 1;
}

PA_INLINE pyarena_object *pa_object_of(struct pa_link *link)
{
    return (pyarena_object *)(link + 1);
}

PA_INLINE bool pa_list_is_empty(const struct pa_link *list)
{
    return list->next == list;
}

PA_INLINE void pa_list_append(struct pa_link *list, struct pa_link *link)
{
    struct pa_link *last = list->previous;

    link->next = list;
    link->previous = last;
    last->next = link;
    list->previous = link;
}

PA_INLINE void pa_list_remove(const struct pa_link *link)
{
    struct pa_link *next = link->next;
    struct pa_link *previous = link->previous;

    previous->next = next;
    next->previous = previous;
}

PA_INLINE void pa_list_move(struct pa_link *list, struct pa_link *link)
{
    pa_list_remove(link);
    pa_list_append(list, link);
}

/* Empties `from` onto the end of `list`. */
PA_INLINE void pa_list_take_all(struct pa_link *list, struct pa_link *from)
{
    if (pa_list_is_empty(from))
        return;
    from->next->previous = list->previous;
    list->previous->next = from->next;
    from->previous->next = list;
    list->previous = from->previous;
    from->next = from;
    from->previous = from;
}

#endif
