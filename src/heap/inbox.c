#include "heap/inbox.h"

#include <string.h>

/* For each class, the first heap to ask since one last had a surplus. Relaxed: it is a hint, and
 * the inbox's budget decides. Only the first writes, so threads that all grow share its line. */
static struct pa_heap *asked_by[PA_LARGE_CLASSES];

static struct pa_inbox *inbox_of(struct pa_heap *heap)
{
    return &pa_heap_storage(heap)->inbox;
}

static void publish_and_unlock(struct pa_heap *heap)
{
    PA_POKE(heap->counters->inbox_bytes, inbox_of(heap)->cache.bytes);
    pa_lock_release(&inbox_of(heap)->lock);
}

static PA_NOINLINE void open_inbox(struct pa_heap *heap)
{
    struct pa_inbox *inbox = inbox_of(heap);

    if (!pa_lock_try(&inbox->lock))
        return;
    inbox->cache.slots = pa_heap_storage(heap)->inbox_slots;
    inbox->cache.budget = heap->large.budget / 2;
    pa_lock_release(&inbox->lock);
}

void pa_inbox_collect(struct pa_heap *heap, struct pa_large_class class)
{
    struct pa_inbox *inbox = inbox_of(heap);

    if (pa_heap_is_shared(heap))
        return;
    if (PA_UNLIKELY(inbox->cache.budget == 0))
        open_inbox(heap);
    if (PA_PEEK(asked_by[class.index]) == NULL)
        PA_POKE(asked_by[class.index], heap);
    if (pa_large_cache_can_supply(&inbox->cache, &heap->large, class) &&
        pa_lock_try(&inbox->lock)) {
        pa_large_cache_move(&inbox->cache, &heap->large, class);
        publish_and_unlock(heap);
    }
}

void pa_inbox_send_surplus(struct pa_heap *heap, struct pa_large_class class)
{
    struct pa_heap *asker = PA_PEEK(asked_by[class.index]);

    if (asker == NULL || !pa_large_cache_has_surplus(&heap->large, class))
        return;
    PA_POKE(asked_by[class.index], NULL);

    struct pa_inbox *inbox = inbox_of(asker);

    if (asker == heap || !pa_lock_try(&inbox->lock))
        return;
    /* The counters of a closed inbox's heap may be moving to the segment. */
    if (inbox->cache.budget == 0) {
        pa_lock_release(&inbox->lock);
        return;
    }
    pa_large_cache_move(&heap->large, &inbox->cache, class);
    PA_POKE(heap->counters->large_cached_bytes, heap->large.bytes);
    publish_and_unlock(asker);
}

void pa_inbox_close(struct pa_heap *heap)
{
    struct pa_inbox *inbox = inbox_of(heap);

    if (inbox->cache.budget == 0)
        return;
    pa_lock_acquire(&inbox->lock);
    inbox->cache.budget = 0;
    heap->glibc_bytes -= (int64_t)inbox->cache.bytes;
    heap->drift -= (int64_t)inbox->cache.bytes;
    heap->glibc_blocks -= (int64_t)pa_large_cache_flush(&inbox->cache);
    publish_and_unlock(heap);
}

void pa_inbox_drop(struct pa_heap *heap)
{
    struct pa_inbox *inbox = inbox_of(heap);

    if (!pa_lock_recover(&inbox->lock) && inbox->cache.budget == 0)
        return;
    heap->glibc_blocks -= (int64_t)pa_large_cache_count(&inbox->cache);
    heap->glibc_bytes -= (int64_t)inbox->cache.bytes;
    memset(&inbox->cache, 0, sizeof inbox->cache);
}

bool pa_inbox_holds(struct pa_heap *heap, const void *block, size_t usable)
{
    return pa_large_cache_holds(&inbox_of(heap)->cache, block, usable);
}
