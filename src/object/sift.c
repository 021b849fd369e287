#include "object/sift.h"

#include "object/fatal.h"

/* While it is sifted, a list is linked forwards only; its head's `previous` is still its last. */
struct sifting {
    struct pa_link *list;
    pyarena_object *parent; /* The container being traversed, to blame for a mistake. */
    size_t doubtful;        /* Candidates with no outside reference, and not yet rescued. */
    size_t unfinalized;     /* Among those set aside. */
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

static void subtract_reference(pyarena_object *child, void *context)
{
    struct sifting *sifting = context;

    if (child == NULL)
        return;
    if (PA_UNLIKELY(!pa_object_is_alive(child)))
        pa_object_fatal("container holds a dead object", sifting->parent, sifting->parent->type);
    if (!(child->state & PA_CANDIDATE))
        return;

    struct pa_link *link = pa_link_of(child);

    if (PA_UNLIKELY(link->outside_references == 0))
        pa_object_fatal("traverse found more references than were counted", child, child->type);
    sifting->doubtful += --link->outside_references == 0;
}

static void subtract_internal_references(struct sifting *sifting)
{
    const struct pa_link *list = sifting->list;

    for (struct pa_link *link = list->next; link != list; link = link->next) {
        pyarena_object *object = pa_object_of(link);

        sifting->parent = object;
        object->type->traverse(object, subtract_reference, sifting);
    }
}

/* A reachable container holds `child`. If the scan has passed it, it rejoins the list's end. */
static void rescue(pyarena_object *child, void *context)
{
    struct sifting *sifting = context;

    if (child == NULL || !(child->state & PA_CANDIDATE))
        return;

    struct pa_link *link = pa_link_of(child);

    if (child->state & PA_SET_ASIDE) {
        child->state &= ~(intptr_t)PA_SET_ASIDE;
        sifting->unfinalized -= (size_t)(child->state & PA_UNFINALIZED);
        pa_list_move(sifting->list, link);
    } else if (link->outside_references != 0) {
        return;
    }
    link->outside_references = 1;
    sifting->doubtful--;
}

/* Returns how many containers stay on the list. */
static size_t scan(struct sifting *sifting, struct pa_link *unreachable)
{
    struct pa_link *list = sifting->list;
    struct pa_link *kept = list;
    size_t reachable = 0;

    for (struct pa_link *link = list->next; link != list; link = kept->next) {
        pyarena_object *object = pa_object_of(link);

        if (link->outside_references != 0) {
            object->state &= ~(intptr_t)PA_CANDIDATE;
            if (sifting->doubtful != 0)
                object->type->traverse(object, rescue, sifting);
            link->previous = kept;
            kept = link;
            reachable++;
        } else {
            object->state |= PA_SET_ASIDE;
            sifting->unfinalized += (size_t)(object->state & PA_UNFINALIZED);
            kept->next = link->next;
            pa_list_append(unreachable, link);
        }
    }
    list->previous = kept;
    return reachable;
}

struct pa_sifted pa_sift(struct pa_link *list, struct pa_link *unreachable)
{
    struct sifting sifting = {.list = list};

    PA_POKE(running, true);
    mark_candidates(list);
    subtract_internal_references(&sifting);

    const size_t reachable = scan(&sifting, unreachable);

    PA_POKE(running, false);
    return (struct pa_sifted){
        .reachable = reachable,
        .unreachable = sifting.doubtful,
        .unfinalized = sifting.unfinalized,
    };
}

bool pa_sift_is_running(void)
{
    return PA_PEEK(running);
}
