#include "heap/small_path.h"

#include "heap/balance.h"
#include "heap/cache.h"
#include "heap/registry.h"
#include "heap/serve.h"
#include "heap/tick.h"
#include "small/bin.h"
#include "small/pool.h"
#include "small/shelf.h"

void *pa_small_allocate(size_t size_class, const void *caller)
{
    struct pa_heap *heap = pa_heap_enter();

    if (*heap->tops[size_class] == PA_NO_BLOCK) {
        if (!pa_cache_refill(heap, size_class)) {
            pa_counter_add(&heap->counters->fallbacks, 1);
            pa_heap_leave(heap);
            return NULL;
        }
        pa_balance_follow_arenas();
    }
    return pa_serve_from_cache(heap, size_class, caller);
}

static bool is_cached(size_t size_class, const void *block)
{
    const size_t heaps = pa_registry_count();

    for (size_t index = 0; index < heaps; index++) {
        if (pa_cache_holds(pa_registry_heap(index), size_class, block))
            return true;
    }
    return false;
}

size_t pa_small_check(const void *block)
{
    const size_t size_class = pa_pool_check_pointer(block);

    /* The caches twice, since the block may be on the move. If it is missed even so, its two copies
     * meet in the pool's free set, or the second has lost its mark when it is handed out. */
    if (PA_UNLIKELY(((const pa_word *)block)[1] == PA_FREE_MARK) &&
        (is_cached(size_class, block) || pa_shelves_hold(block) || pa_bins_hold(block) ||
         is_cached(size_class, block)))
        pa_misuse("double free", block, pa_class_size(size_class));
    return size_class;
}

void pa_small_free(void *block)
{
    const size_t size_class = pa_small_check(block);

    if (pa_pool_may_watch(block))
        pa_sampler_forget(block);

    struct pa_heap *heap = pa_heap_enter_to_free();
    const bool full = heap->tops[size_class] == heap->floors[size_class];

    if (full)
        pa_cache_make_room(heap, size_class);
    pa_heap_push(heap, size_class, heap->tops[size_class], block);
    if (full)
        pa_tick(heap);
    pa_heap_leave(heap);
}
