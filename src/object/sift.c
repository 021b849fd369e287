#include "object/sift.h"

#include "object/fatal.h"

/* While it is scanned, a list is linked forwards only; its head's `previous` is still its last. */
struct scan {
    struct pa_link *list;
    struct pa_sifted result;
};

static bool running;

static void mark_candidates(struct pa_link *list)
{
    for (struct pa_link *link = list->next; link != list; link = link->next) {
        pyarena_object *object = pa_object_of(link);

        link->outside_references = pa_object_count(object);
        object->state = (object->state & ~(intptr_t)PA_SET_ASIDE) | PA_CANDIDATE;
    }
}

static void subtract_reference(pyarena_object *child, void *parent)
{
    if (child == NULL)
        return;
    if (PA_UNLIKELY(!pa_object_is_alive(child)))
        pa_object_fatal("container holds a dead object", parent, ((pyarena_object *)parent)->type);
    if (!(child->state & PA_CANDIDATE))
        return;
    if (PA_UNLIKELY(pa_link_of(child)->outside_references == 0))
        pa_object_fatal("traverse found more references than were counted", child, child->type);
    pa_link_of(child)->outside_references--;
}

static void subtract_internal_references(struct pa_link *list)
{
    for (struct pa_link *link = list->next; link != list; link = link->next) {
        pyarena_object *object = pa_object_of(link);

        object->type->traverse(object, subtract_reference, object);
    }
}

/* A reachable container holds `child`. If the scan has passed it, it rejoins the list's end. */
static void rescue(pyarena_object *child, void *context)
{
    struct scan *scan = context;

    if (child == NULL || !(child->state & PA_CANDIDATE))
        return;

    struct pa_link *link = pa_link_of(child);

    if (child->state & PA_SET_ASIDE) {
        child->state &= ~(intptr_t)PA_SET_ASIDE;
        scan->result.unreachable--;
        scan->result.unfinalized -= (size_t)(child->state & PA_UNFINALIZED);
        pa_list_move(scan->list, link);
    }
    link->outside_references = 1;
}

static struct pa_sifted scan_list(struct pa_link *list, struct pa_link *unreachable)
{
    struct scan scan = {.list = list};
    struct pa_link *kept = list;

    for (struct pa_link *link = list->next; link != list; link = kept->next) {
        pyarena_object *object = pa_object_of(link);

        if (link->outside_references != 0) {
            object->state &= ~(intptr_t)PA_CANDIDATE;
            object->type->traverse(object, rescue, &scan);
            link->previous = kept;
            kept = link;
            scan.result.reachable++;
        } else {
            object->state |= PA_SET_ASIDE;
            kept->next = link->next;
            pa_list_append(unreachable, link);
            scan.result.unreachable++;
            scan.result.unfinalized += (size_t)(object->state & PA_UNFINALIZED);
        }
    }
    list->previous = kept;
    return scan.result;
}

struct pa_sifted pa_sift(struct pa_link *list, struct pa_link *unreachable)
{
    PA_POKE(running, true);
    mark_candidates(list);
    subtract_internal_references(list);

    const struct pa_sifted result = scan_list(list, unreachable);

    PA_POKE(running, false);
    return result;
}

bool pa_sift_is_running(void)
{
    return PA_PEEK(running);
}
