#include "heap/large_path.h"

#include <string.h>

#include "heap/balance.h"
#include "heap/cache.h"
#include "heap/countdown.h"
#include "heap/inbox.h"
#include "heap/registry.h"
#include "heap/serve.h"
#include "heap/tick.h"
#include "large/huge.h"
#include "large/tuning.h"
#include "small/arena.h"

/* A thread gets huge pages ahead of its blocks once it has grown glibc's heap by the first of
 * these, and each one uses up the second. */
#define GROWTH_BEFORE_HUGE_PAGES (4 * PA_MIB)
#define GROWTH_PER_HUGE_PAGE PA_MIB

/* What is known of a block while it is still ours to look at. */
struct chunk {
    size_t usable;
    bool mapped;
};

PA_INLINE struct chunk examine(void *block)
{
    return (struct chunk){pa_glibc_usable_size(block), pa_chunk_is_mapped(block)};
}

/* `sign` is 1 for a block from glibc, and -1 for one that went back. */
PA_INLINE void note_exchange(struct pa_heap *heap, struct chunk chunk, int64_t sign)
{
    const int64_t bytes = sign * (int64_t)chunk.usable;

    heap->glibc_blocks += sign;
    heap->glibc_bytes += bytes;
    if (PA_UNLIKELY(chunk.mapped))
        pa_balance_note_mapped(bytes);
    else
        heap->drift += bytes;
}

/* Says whether glibc's heap has grown. */
static PA_NOINLINE bool settle(struct pa_heap *heap)
{
    const bool in_teardown = heap->drift < 0 && pa_tuning_is_draining();

    if (in_teardown)
        pa_cache_flush_large(heap);
    /* The shared heap caches nothing. */
    if (!pa_heap_is_shared(heap))
        heap->large.budget = in_teardown ? PA_LARGE_BUDGET_MIN : pa_registry_large_budget();

    const size_t grown = pa_balance_settle(&heap->drift);

    heap->growth += grown;
    return grown != 0;
}

PA_INLINE bool settle_if_due(struct pa_heap *heap)
{
    return PA_UNLIKELY(heap->drift >= PA_TUNING_STEP || heap->drift <= -PA_TUNING_STEP) &&
           settle(heap);
}

/* Counts a block that is about to be the program's, and leaves the heap. */
PA_INLINE void *hand_out(struct pa_heap *heap, void *block, size_t usable, const void *caller)
{
    const bool sampled = pa_countdown_pass_large(heap, usable);

    pa_large_count_allocation(heap, usable);
    if (PA_UNLIKELY(sampled || heap->large_countdown == 0)) {
        pa_tick(heap);
        heap->large_countdown = heap->stride;
    }
    heap->large_countdown--;
    pa_heap_leave(heap);
    if (PA_UNLIKELY(sampled))
        pa_sampler_take(block, usable, PA_SITE_LARGE, caller);
    return block;
}

/* glibc has refused, perhaps for want of addresses that we hold and do not need. */
static PA_COLD void make_way(struct pa_heap *heap)
{
    pa_cache_flush_all(heap);
    pa_arenas_shrink();
    pa_tuning_retreat();
}

/* While glibc's heap grows by short chunks, backs the memory that the next ones will come from. */
PA_INLINE void settle_and_look_ahead(struct pa_heap *heap, void *block, struct chunk chunk)
{
    const bool grew = settle_if_due(heap);
    const bool earned = heap->growth >= GROWTH_BEFORE_HUGE_PAGES;

    if (PA_LIKELY(!grew && !earned) || chunk.mapped || chunk.usable > PA_CACHED_MAX ||
        !pa_tuning_is_active())
        return;
    if (earned && pa_huge_is_near_edge(block, chunk.usable)) {
        heap->growth = GROWTH_BEFORE_HUGE_PAGES - GROWTH_PER_HUGE_PAGE;
        pa_huge_fill_ahead(block, chunk.usable);
    }
    if (grew)
        pa_huge_claim_ahead(block, chunk.usable);
}

PA_INLINE void advise_new_block(const struct pa_request *request, void *block, struct chunk chunk)
{
    if (PA_UNLIKELY(chunk.mapped)) {
        /* calloc's are often sparse. Others get the benefit of the doubt, within bounds. */
        if (!request->zeroed && pa_balance_trusts_mapped())
            pa_huge_advise_mapped(block, chunk.usable);
    } else if (PA_UNLIKELY(pa_chunk_ends_thread_heap(block, chunk.usable))) {
        pa_tuning_grow_ahead();
    } else if (pa_tuning_is_active()) {
        /* The headers of chunks this small touch a good part of each huge page by themselves. */
        if (chunk.usable <= PA_CACHED_MAX || pa_balance_trusts_unmapped())
            pa_huge_advise_break();
        else
            pa_huge_skip_break();
    }
}

/* Says whether the class's next block suits the request. */
PA_INLINE bool find_cached(struct pa_heap *heap, struct pa_large_class class, size_t alignment)
{
    if (heap->large.counts[class.index] == 0) {
        heap->large.spills[class.index] = 0;
        pa_inbox_collect(heap, class);
    }
    if (alignment != 0)
        return pa_large_cache_find_aligned(&heap->large, class, alignment);
    return heap->large.counts[class.index] != 0;
}

/* Leaves the heap. */
static void *allocate_from_front(struct pa_heap *heap, const struct pa_request *request)
{
    const size_t cache = heap->cache_of[request->size];
    void *block = pa_serve_from_cache(heap, cache, request->caller);

    return request->zeroed ? memset(block, 0, pa_cache_block_size(cache)) : block;
}

void *pa_large_allocate(const struct pa_request *request)
{
    struct pa_heap *heap = pa_heap_enter();
    size_t size = request->size;

    if (pa_size_is_cached(size)) {
        const struct pa_large_class class = pa_large_class_of(size);

        if (request->alignment == 0) {
            if (pa_front_can_serve(heap, size))
                return allocate_from_front(heap, request);
            pa_front_open(heap, size);
        }
        if (find_cached(heap, class, request->alignment)) {
            void *block = pa_large_cache_pop(&heap->large, class);

            if (request->zeroed)
                memset(block, 0, class.size);
            return hand_out(heap, block, class.size, request->caller);
        }
        if (heap->large.credits[class.index] != 0) {
            heap->large.credits[class.index]--;
            size = class.size;
        }
    }

    void *block = pa_ask_glibc(request, size);

    if (PA_UNLIKELY(block == NULL)) {
        make_way(heap);
        block = pa_ask_glibc(request, request->size);
    }
    if (PA_UNLIKELY(block == NULL)) {
        pa_heap_leave(heap);
        return NULL;
    }

    const struct chunk chunk = examine(block);

    if (pa_size_is_cached(chunk.usable))
        pa_large_unmark(block);
    note_exchange(heap, chunk, 1);
    settle_and_look_ahead(heap, block, chunk);
    advise_new_block(request, block, chunk);
    return hand_out(heap, block, chunk.usable, request->caller);
}

static PA_COLD void abort_if_cached(const void *block, size_t usable)
{
    const size_t heaps = pa_registry_count();

    for (size_t index = 0; index < heaps; index++) {
        struct pa_heap *heap = pa_registry_heap(index);

        if (pa_front_holds(heap, block, usable) ||
            pa_large_cache_holds(&heap->large, block, usable) ||
            pa_inbox_holds(heap, block, usable))
            pa_misuse("double free", block, PA_MISUSE_LARGE);
    }
}

PA_INLINE struct chunk check(void *block)
{
    if (PA_UNLIKELY((uintptr_t)block % PA_ALIGNMENT != 0))
        pa_misuse("invalid pointer, not aligned", block, PA_MISUSE_NO_CLASS);

    const struct chunk chunk = examine(block);

    if (pa_size_is_cached(chunk.usable) && PA_UNLIKELY(pa_large_is_marked(block)))
        abort_if_cached(block, chunk.usable);
    return chunk;
}

size_t pa_large_check(void *block)
{
    return check(block).usable;
}

PA_INLINE void forget_sample(void *block)
{
    if (PA_UNLIKELY(pa_sampler_may_hold_large(block)))
        pa_sampler_forget(block);
}

/* A block that is not taken is marked all the same, and earns a credit. */
PA_INLINE bool try_to_cache(struct pa_heap *heap, void *block, size_t usable)
{
    const struct pa_large_class class = pa_large_class_of(usable);
    uint8_t *credits = &heap->large.credits[class.index];
    uint8_t *spills = &heap->large.spills[class.index];

    pa_inbox_send_surplus(heap, class);
    if (pa_large_cache_push(&heap->large, block, usable))
        return true;
    *credits = (uint8_t)(*credits + (*credits < PA_LARGE_DEPTH));
    *spills = (uint8_t)(*spills + (*spills < PA_LARGE_DEPTH));
    pa_large_mark(block);
    return false;
}

void pa_large_free(void *block)
{
    const struct chunk chunk = check(block);

    forget_sample(block);

    struct pa_heap *heap = pa_heap_enter_to_free();

    if (pa_size_is_cached(chunk.usable) && !chunk.mapped &&
        try_to_cache(heap, block, chunk.usable)) {
        pa_large_count_free(heap, chunk.usable);
        pa_heap_leave(heap);
        return;
    }
    pa_large_count_free(heap, chunk.usable);
    pa_glibc.free(block);
    if (PA_UNLIKELY(chunk.mapped))
        pa_tuning_note_unmapped(chunk.usable);
    note_exchange(heap, chunk, -1);
    settle_if_due(heap);
    pa_heap_leave(heap);
}

/* A block that grows in small steps is given room for the next few. */
static size_t with_headroom(size_t size, size_t usable)
{
    if (size <= usable)
        return size;
    if (pa_size_is_cached(size))
        return pa_large_class_of(size).size;
    return PA_MAX(size, usable + PA_MIN(usable / 8, 64 * PA_KIB));
}

void *pa_large_resize(void *block, size_t size, const void *caller)
{
    const struct chunk before = examine(block);

    /* Now, because the address may be another thread's by the time glibc returns. */
    forget_sample(block);

    void *moved = pa_glibc.realloc(block, with_headroom(size, before.usable));
    struct pa_heap *heap = pa_heap_enter();

    if (PA_UNLIKELY(moved == NULL)) {
        make_way(heap);
        moved = pa_glibc.realloc(block, size);
    }
    if (PA_UNLIKELY(moved == NULL)) {
        pa_heap_leave(heap);
        return NULL;
    }

    const struct chunk after = examine(moved);

    pa_large_count_free(heap, before.usable);
    note_exchange(heap, before, -1);
    note_exchange(heap, after, 1);
    settle_if_due(heap);
    /* A block that has been outgrown is being filled. */
    if (after.mapped && after.usable > before.usable && after.usable / 4 <= before.usable)
        pa_huge_advise_mapped(moved, after.usable);
    else if (!after.mapped && pa_tuning_is_active())
        pa_huge_advise_break();
    return hand_out(heap, moved, after.usable, caller);
}
