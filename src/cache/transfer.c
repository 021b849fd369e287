#include "cache/transfer.h"

#include "cache/classes.h"
#include "os/lock.h"
#include "os/region.h"
#include "policy/limits.h"

#define SLOTS_SIZE (sizeof(void *) * PA_CACHED_CLASSES * PA_TRANSFER_SLOTS)

/* A stack, in which each block links to the one beneath. The slots let a taker fetch a whole batch
 * from the other core at once, rather than link by link. `lock` guards it, but `count` and `wanted`
 * may be read without it, as hints. Batches do not queue for it: they can go by the bins. */
static struct transfer_list {
    _Alignas(PA_CACHE_LINE) struct pa_lock lock;
    uint32_t count;
    bool wanted;
} lists[PA_CACHED_CLASSES];

/* The slots of every list, mapped when the first is needed. `lock` guards the region. */
static struct {
    struct pa_lock lock;
    struct pa_region region;
    bool mapped;
} slots;

static void **slots_of(size_t size_class)
{
    return (void **)(void *)slots.region.base + size_class * PA_TRANSFER_SLOTS;
}

static bool map_slots(void)
{
    pa_lock_acquire(&slots.lock);

    const bool mapped = pa_region_ensure(&slots.region, SLOTS_SIZE);

    /* Relaxed: it publishes only a mapping, which the kernel has ordered. */
    PA_POKE(slots.mapped, mapped);
    pa_lock_release(&slots.lock);
    return mapped;
}

void pa_transfer_init(void)
{
    pa_region_init(&slots.region, SLOTS_SIZE);
}

/* Lets go of the list's lock. */
static PA_NOINLINE struct pa_chain take(size_t size_class, size_t most)
{
    struct transfer_list *list = &lists[size_class];
    const size_t count = PA_MIN(most, list->count);
    void *const *const blocks = slots_of(size_class) + list->count - count;
    const struct pa_chain chain = {count != 0 ? blocks[count - 1] : NULL, count};
    void *last = count != 0 ? blocks[0] : NULL;

    for (size_t i = count; i-- > 0;)
        __builtin_prefetch(blocks[i], 1);
    PA_POKE(list->count, (uint32_t)(list->count - count));
    pa_lock_release(&list->lock);
    if (last != NULL) {
        (void)pa_checked_next(last, size_class);
        pa_seal(last, NULL);
    }
    return chain;
}

struct pa_chain pa_transfer_take(size_t size_class, size_t most)
{
    struct transfer_list *list = &lists[size_class];

    if (PA_PEEK(list->count) != 0 && pa_lock_try_briefly(&list->lock))
        return take(size_class, most);
    /* Threads that all grow then share the line, instead of passing it round. */
    if (!PA_PEEK(list->wanted))
        PA_POKE(list->wanted, true);
    return (struct pa_chain){NULL, 0};
}

void *pa_transfer_take_all(size_t size_class)
{
    if (PA_PEEK(lists[size_class].count) == 0)
        return NULL;
    pa_lock_acquire(&lists[size_class].lock);
    return take(size_class, SIZE_MAX).first;
}

bool pa_transfer_is_wanted(size_t size_class)
{
    return PA_PEEK(lists[size_class].wanted);
}

bool pa_transfer_put(size_t size_class, void *const *blocks, size_t count)
{
    struct transfer_list *list = &lists[size_class];
    const size_t room =
        PA_MIN(PA_TRANSFER_SLOTS, PA_TRANSFER_BYTES / pa_cached_class_size(size_class));

    if ((!PA_PEEK(slots.mapped) && !map_slots()) || !pa_lock_try_briefly(&list->lock))
        return false;

    const bool fits = list->count + count <= PA_MAX(room, count);

    if (fits) {
        void **const top = slots_of(size_class) + list->count;

        pa_seal(blocks[count - 1], list->count != 0 ? top[-1] : NULL);
        for (size_t i = 0; i < count; i++)
            top[i] = blocks[count - 1 - i];
        /* Last, so that a child forked meanwhile finds the list whole. */
        PA_KEEP_ORDER();
        PA_POKE(list->count, (uint32_t)(list->count + count));
    } else {
        PA_POKE(list->wanted, false);
    }
    pa_lock_release(&list->lock);
    return fits;
}

struct pa_chain pa_transfer_peek(size_t size_class)
{
    const size_t count = lists[size_class].count;

    return (struct pa_chain){count != 0 ? slots_of(size_class)[count - 1] : NULL, count};
}

void pa_transfer_after_fork(void)
{
    pa_lock_recover(&slots.lock);
    for (size_t size_class = 0; size_class < PA_CACHED_CLASSES; size_class++)
        pa_lock_recover(&lists[size_class].lock);
}
