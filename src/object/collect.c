#include "object/collect.h"

#include <errno.h>
#include <time.h>

#include "object/callbacks.h"
#include "object/private.h"
#include "object/publish.h"
#include "object/sift.h"

/* Both lists are empty between collections, unless a fork has cut one short. That is why they are
 * not on the stack: a finalizer may release the global lock, and another thread fork. */
static struct pa_link garbage = PA_EMPTY_LIST(garbage);
static struct pa_link finalized = PA_EMPTY_LIST(finalized);
static bool collecting;
static PA_THREAD_LOCAL bool collecting_here;

static uint64_t now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static void reprieve(struct pa_link *link, struct pa_link *survivors)
{
    pa_object_of(link)->state &= ~(intptr_t)PA_COLLECTION_FLAGS;
    pa_list_move(survivors, link);
}

/* Returns how many containers are still garbage afterwards. A finalizer may free any of them, so
 * only the list's head is trusted across a call. */
static size_t finalize_garbage(struct pa_link *survivors)
{
    while (!pa_list_is_empty(&garbage)) {
        pyarena_object *object = pa_object_of(garbage.next);

        pa_list_move(&finalized, garbage.next);
        if (object->state & PA_UNFINALIZED) {
            object->state += PA_ONE_REFERENCE;
            pa_object_finalize(object);
            pyarena_decref(object);
        }
    }

    const size_t remaining = pa_sift(&finalized, &garbage).unreachable;

    pa_list_take_all(survivors, &finalized);
    return remaining;
}

/* Clearing breaks the cycles, and counts do the rest. A container that is still held after its own
 * turn waits among the survivors for its holders' turns. */
static void clear_garbage(struct pa_link *survivors)
{
    while (!pa_list_is_empty(&garbage)) {
        struct pa_link *link = garbage.next;
        pyarena_object *object = pa_object_of(link);

        if (object->type->clear != NULL) {
            object->state += PA_ONE_REFERENCE;
            object->type->clear(object);
            pyarena_decref(object);
        }
        if (garbage.next == link)
            reprieve(link, survivors);
    }
}

static void reprieve_abandoned_garbage(void)
{
    pa_list_take_all(&garbage, &finalized);
    while (!pa_list_is_empty(&garbage))
        reprieve(garbage.next, &pa_youngest()->containers);
}

static size_t collect(int generation)
{
    reprieve_abandoned_garbage();

    const uint64_t start = now_ns();
    const struct pa_sifted sifted = pa_sift(pa_generation_gather(generation), &garbage);
    struct pa_link *survivors = pa_generation_promote(generation, sifted.reachable);
    /* With no finalizer to run, nothing can be resurrected, and one sifting is enough. */
    const size_t collected =
        sifted.unfinalized == 0 ? sifted.unreachable : finalize_garbage(survivors);

    clear_garbage(survivors);

    const uint64_t pause_ns = now_ns() - start;

    pa_generation_record(generation, collected, pause_ns);
    pa_publish_all();
    pyarena_private_note_collection((uint64_t)generation, collected, pause_ns,
                                    sifted.reachable + sifted.unreachable);
    return collected;
}

size_t pyarena_gc_collect(int generation)
{
    if (!pa_generation_exists(generation)) {
        errno = EINVAL;
        return 0;
    }
    if (collecting)
        return 0;

    const int saved_errno = errno;

    collecting = collecting_here = true;
    pa_callbacks_run(PYARENA_GC_START, generation, 0);

    const size_t collected = collect(generation);

    pa_callbacks_run(PYARENA_GC_STOP, generation, collected);
    collecting = collecting_here = false;
    errno = saved_errno;
    return collected;
}

void pa_collect_automatically(void)
{
    if (pa_collection_is_automatic())
        pyarena_gc_collect(pa_generation_due());
}

void pa_collect_after_fork(void)
{
    collecting = collecting_here;
}
