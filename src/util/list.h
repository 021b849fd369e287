/* Circular lists whose links lie inside their members. All zero is an empty list. */
#ifndef PYARENA_UTIL_LIST_H
#define PYARENA_UTIL_LIST_H

#include "os/compiler.h"

#define PA_MEMBER_OF(link, type, field) ((type *)(void *)((char *)(link)-offsetof(type, field)))

struct pa_link {
    struct pa_link *next;
    struct pa_link *previous;
};

struct pa_list {
    struct pa_link *first;
};

PA_INLINE void pa_list_append(struct pa_list *list, struct pa_link *link)
{
    struct pa_link *first = list->first;

    if (first == NULL) {
        link->next = link->previous = list->first = link;
        return;
    }
    link->next = first;
    link->previous = first->previous;
    first->previous->next = link;
    first->previous = link;
}

PA_INLINE void pa_list_prepend(struct pa_list *list, struct pa_link *link)
{
    pa_list_append(list, link);
    list->first = link;
}

PA_INLINE void pa_list_remove(struct pa_list *list, struct pa_link *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    if (list->first == link)
        list->first = link->next == link ? NULL : link->next;
}

#endif
