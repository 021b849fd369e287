#include "heap/cache.h"

#include <string.h>

#include "heap/balance.h"
#include "heap/countdown.h"
#include "heap/front.h"
#include "heap/inbox.h"
#include "small/bin.h"
#include "small/pool.h"
#include "small/shelf.h"

_Static_assert(PA_CACHE_MAX / 2 <= PA_MAX_BATCH, "half a cache goes back in one batch");

static const uint16_t limits[PA_CLASSES] = {PA_EACH_CLASS(PA_CACHE_LIMIT)};
static const uint16_t slots_through[PA_CLASSES] = {PA_EACH_CLASS(PA_CACHE_SLOTS)};

static void **end_of(struct pa_heap *heap, size_t size_class)
{
    return &pa_heap_storage(heap)->small_slots[slots_through[size_class] - 1];
}

static void set_up(struct pa_heap *heap, size_t size_class)
{
    pa_heap_add_cache(heap, size_class, end_of(heap, size_class), PA_CACHE_MIN);
    pa_countdown_restart(heap, size_class);
}

static size_t capacity_of(struct pa_heap *heap, size_t size_class)
{
    return (size_t)(end_of(heap, size_class) - heap->floors[size_class]);
}

static size_t set_capacity(struct pa_heap *heap, size_t size_class, size_t wanted)
{
    const size_t capacity = PA_MAX(PA_MIN(wanted, limits[size_class]), PA_CACHE_MIN);

    heap->floors[size_class] = end_of(heap, size_class) - capacity;
    return capacity;
}

size_t pa_cache_count(struct pa_heap *heap, size_t size_class)
{
    if (!pa_heap_has_cache(heap, size_class))
        return 0;
    return (size_t)(end_of(heap, size_class) - heap->tops[size_class]);
}

bool pa_cache_refill(struct pa_heap *heap, size_t size_class)
{
    void **end = end_of(heap, size_class);
    size_t wanted = PA_CACHE_MIN / 2;

    if (pa_heap_has_cache(heap, size_class))
        wanted = set_capacity(heap, size_class, 2 * capacity_of(heap, size_class)) / 2;
    else
        set_up(heap, size_class);

    size_t count = pa_shelf_take(heap->index, size_class, end - wanted, wanted);

    if (count == 0)
        count = pa_bins_take(heap->index, size_class, end - wanted, wanted);
    if (count < wanted)
        memmove(end - count, end - wanted, count * sizeof *end);
    PA_RELEASE_FAST(heap->tops[size_class], end - count);
    return count != 0;
}

/* Moves all but the `kept` newest blocks to `leaving`, and returns how many. They must be out of
 * the cache before another thread can have them. */
static size_t take_oldest(struct pa_heap *heap, size_t size_class, size_t kept, void **leaving)
{
    void **end = end_of(heap, size_class);
    const size_t count = pa_cache_count(heap, size_class) - kept;

    memcpy(leaving, end - count, count * sizeof *end);
    memmove(end - kept, heap->tops[size_class], kept * sizeof *end);
    PA_RELEASE_FAST(heap->tops[size_class], end - kept);
    return count;
}

/* Says whether many of the blocks were among their pools' last. */
static bool give(struct pa_heap *heap, size_t size_class, void **leaving, size_t count)
{
    const struct pa_given given = pa_bins_give(heap->index, size_class, leaving, count);

    pa_counter_add(&heap->counters->remote_frees, given.remote_blocks);
    return given.draining_pools >= 2 && given.draining_pools * 8 > count;
}

/* At the end of a teardown in random order each cached block would keep a whole pool resident, so
 * the cache shrinks then. */
void pa_cache_make_room(struct pa_heap *heap, size_t size_class)
{
    if (!pa_heap_has_cache(heap, size_class)) {
        set_up(heap, size_class);
        return;
    }

    const size_t capacity = capacity_of(heap, size_class);
    const size_t smaller = PA_MAX(capacity / 4, PA_CACHE_MIN);
    void *leaving[PA_MAX_BATCH];
    const size_t count = take_oldest(heap, size_class, capacity / 2, leaving);
    const size_t left = pa_shelves_put(heap->index, size_class, leaving, count);
    const bool scattered = left != 0 && give(heap, size_class, leaving, left);

    pa_counter_add(&heap->counters->remote_frees, count - left);
    if (scattered && capacity > smaller)
        give(heap, size_class, leaving, take_oldest(heap, size_class, smaller / 2, leaving));
    set_capacity(heap, size_class, scattered ? smaller : 2 * capacity);
}

static void flush(struct pa_heap *heap, size_t size_class)
{
    void *leaving[PA_MAX_BATCH];

    for (size_t count; (count = pa_cache_count(heap, size_class)) != 0;) {
        const size_t kept = pa_subtract_or_zero(count, PA_MAX_BATCH);

        give(heap, size_class, leaving, take_oldest(heap, size_class, kept, leaving));
    }
}

void pa_cache_flush_large(struct pa_heap *heap)
{
    const int64_t bytes = (int64_t)heap->large.bytes;

    pa_front_close(heap);
    pa_inbox_close(heap);
    if (bytes == 0)
        return;
    heap->glibc_blocks -= (int64_t)pa_large_cache_flush(&heap->large);
    heap->glibc_bytes -= bytes;
    heap->drift -= bytes;
    PA_POKE(heap->counters->large_cached_bytes, 0);
}

void pa_cache_flush_all(struct pa_heap *heap)
{
    for (size_t size_class = 0; size_class < PA_CLASSES; size_class++)
        flush(heap, size_class);
    pa_shelves_clear();
    pa_cache_flush_large(heap);
    if (heap->drift != 0)
        pa_balance_settle(&heap->drift);
}

bool pa_cache_holds(struct pa_heap *heap, size_t size_class, const void *block)
{
    return pa_heap_cache_holds(heap, size_class, end_of(heap, size_class), block);
}

void pa_cache_drop_all(struct pa_heap *heap)
{
    const struct pa_front_contents front = pa_front_contents(heap);

    memcpy(heap->tops, pa_no_heap.tops, sizeof heap->tops);
    memcpy(heap->floors, pa_no_heap.floors, sizeof heap->floors);
    heap->glibc_blocks -= (int64_t)(front.blocks + pa_large_cache_count(&heap->large));
    heap->glibc_bytes -= (int64_t)(front.bytes + heap->large.bytes);
    heap->large.bytes = 0;
    memset(heap->large.counts, 0, sizeof heap->large.counts);
}
