#include "heap/route.h"

#include <string.h>

#include "heap/tick.h"
#include "large/mappings.h"
#include "large/tops.h"
#include "policy/policy.h"
#include "report/peak.h"
#include "sampler/sampler.h"
#include "small/pool.h"
#include "thread/registry.h"

/* What is known of one of glibc's blocks, noted while it is still ours to look at. */
struct chunk {
    size_t usable;
    unsigned entry;
    bool mapped;
};

PA_INLINE struct chunk examine(void *block)
{
    return (struct chunk){pa_glibc_usable_size(block), pa_ledger_entry_of(block),
                          pa_chunk_has_flag(block, PA_CHUNK_MAPPED)};
}

/* Whether it is marked as it goes back to glibc. A mapped one is gone, and a short one never enters
 * a cache. */
PA_INLINE bool is_markable(struct chunk chunk)
{
    return pa_chunks_are_known && !chunk.mapped && chunk.usable >= PA_MEDIUM_MIN &&
           chunk.usable <= PTRDIFF_MAX / 2;
}

/* Counts a block that passes between glibc and the program: `sign` is 1 as it comes, else -1. */
PA_INLINE void count_uncached(struct pa_cache *cache, struct chunk chunk, int64_t sign)
{
    struct pa_heap_entry *counters = cache->counters;

    pa_counter_add(sign > 0 ? &counters->large_allocs : &counters->large_frees, 1);
    pa_counter_add(sign > 0 ? &counters->large_alloc_bytes : &counters->large_free_bytes,
                   chunk.usable);
    if (PA_UNLIKELY(pa_is_big(chunk.usable)))
        pa_policy_note_big_bytes(sign * (int64_t)chunk.usable);
    if (PA_UNLIKELY(chunk.mapped))
        pa_ledger_note_mapped(&cache->ledger, sign * (int64_t)chunk.usable);
    else
        pa_ledger_note(&cache->ledger, chunk.entry, sign * (int64_t)chunk.usable);
}

/* The last step of every allocation. Calls pa_heap_leave before it returns. */
PA_INLINE void *hand_out(struct pa_heap *heap, void *block, size_t usable, size_t site_class,
                         const void *caller)
{
    const bool sampled = pa_tick_count(heap, usable);

    pa_heap_leave(heap);
    if (PA_UNLIKELY(sampled) && pa_sampler_take(block, usable, (unsigned)site_class, caller))
        pa_peak_note_sample(usable);
    return block;
}

/* Pools are aligned, so a class whose size is a multiple of the alignment gives aligned blocks. */
static void *allocate_small(const struct pa_request *request)
{
    const size_t size =
        pa_round_up(PA_MAX(request->size, 1), PA_MAX(request->alignment, PA_ALIGNMENT));
    const size_t size_class = pa_class_of(size);
    struct pa_heap *heap = pa_heap_enter();
    const bool refills = heap->cache.lists[size_class].first == NULL;

    if (refills && !pa_cache_refill(&heap->cache, size_class)) {
        pa_counter_add(&heap->cache.counters->fallbacks, 1);
        pa_heap_leave(heap);
        return NULL;
    }

    void *block = pa_take_cached(&heap->cache, size_class, size);

    if (refills)
        pa_tick(heap);
    hand_out(heap, block, size, size_class, request->caller);
    return request->zeroed ? memset(block, 0, size) : block;
}

/* Returns a cached block that suits the request, or NULL with `*size` what to ask glibc for. */
PA_INLINE void *find_cached(struct pa_cache *cache, const struct pa_request *request, size_t *size)
{
    const size_t size_class = pa_class_of_request(request->size);
    struct pa_free_list *list = &cache->lists[size_class];

    if (size_class < PA_FAST_CLASSES)
        *size = pa_cached_class_size(size_class);
    if ((list->first == NULL && !pa_cache_refill(cache, size_class)) ||
        (request->alignment != 0 && ((uintptr_t)list->first & (request->alignment - 1)) != 0))
        return NULL;

    void *block = list->first;
    const size_t usable = pa_chunk_usable_size(block);

    if (usable >= request->size) {
        pa_take_cached(cache, size_class, usable);
        return request->zeroed ? memset(block, 0, usable) : block;
    }
    /* Sizes vary within the class, so this block gives way to one that fits them all. */
    pa_list_advance(list, pa_checked_next(block, size_class));
    pa_cache_send_home(cache, size_class, block);
    list->drawn++;
    *size = pa_cached_class_size(size_class);
    return NULL;
}

/* glibc has refused `size` bytes. Says whether to ask again. */
static PA_COLD bool make_way(struct pa_heap *heap, size_t size)
{
    if (!pa_policy_may_be_in_the_way(size))
        return false;
    pa_cache_flush(&heap->cache, 0);
    pa_cache_flush_transfers(&heap->cache);
    pa_policy_make_way();
    return true;
}

static void *allocate_large(const struct pa_request *request)
{
    struct pa_heap *heap = pa_heap_enter();
    size_t size = request->size;

    if (size > PA_SMALL_MAX && size <= PA_CACHED_MAX && pa_large_cache_is_on()) {
        void *cached = find_cached(&heap->cache, request, &size);

        if (cached != NULL)
            return hand_out(heap, cached, pa_chunk_usable_size(cached), PA_SITE_LARGE,
                            request->caller);
    }

    const bool is_plain = !request->zeroed && request->alignment == 0;
    void *block = is_plain && pa_is_big(size) ? pa_mappings_reuse(size) : NULL;

    if (block == NULL)
        block = pa_ask_glibc(request, size);
    if (PA_UNLIKELY(block == NULL) && make_way(heap, size))
        block = pa_ask_glibc(request, request->size);
    if (PA_UNLIKELY(block == NULL)) {
        pa_heap_leave(heap);
        return NULL;
    }

    const struct chunk chunk = examine(block);

    /* An earlier block at this address may have left its mark. */
    if (is_markable(chunk) && pa_chunk_was_returned(block))
        ((pa_word *)block)[PA_RETURNED_WORD] = 0;
    /* A shorter chunk may come from glibc's own thread cache, and so from any arena. */
    if (chunk.usable > PA_MEDIUM_MAX && !chunk.mapped)
        heap->cache.ledger.own_entries |= pa_bit(chunk.entry);
    if (is_markable(chunk))
        pa_growth_note(&heap->growth, block, chunk.usable, chunk.entry);
    count_uncached(&heap->cache, chunk, 1);
    return hand_out(heap, block, chunk.usable, PA_SITE_LARGE, request->caller);
}

void *pa_route_allocate(const struct pa_request *request)
{
    if (request->size > PA_SMALL_MAX || request->alignment > PA_SMALL_MAX)
        return allocate_large(request);

    void *block = allocate_small(request);

    if (PA_UNLIKELY(block == NULL))
        block = allocate_large(request);
    /* A refusal by glibc empties the caches, which may have freed a pool. */
    return PA_LIKELY(block != NULL) ? block : allocate_small(request);
}

static size_t check_small(const void *block)
{
    const size_t size_class = pa_pool_check_pointer(block);

    if (PA_UNLIKELY(pa_is_sealed(block)))
        pa_misuse("double free", block, pa_class_size(size_class));
    return size_class;
}

PA_INLINE void refuse_if_returned(const void *block, struct chunk chunk)
{
    if (is_markable(chunk) && PA_UNLIKELY(pa_chunk_was_returned(block)) &&
        pa_chunk_is_free(block, chunk.usable))
        pa_misuse("double free", block, PA_MISUSE_LARGE);
}

PA_INLINE struct chunk check_large(void *block)
{
    if (PA_UNLIKELY((uintptr_t)block % PA_ALIGNMENT != 0))
        pa_misuse("invalid pointer, not aligned", block, PA_MISUSE_NO_CLASS);
    if (PA_UNLIKELY(pa_chunks_are_known && pa_is_sealed(block)))
        pa_misuse("double free", block, PA_MISUSE_LARGE);

    const struct chunk chunk = examine(block);

    /* glibc's free checks the longer ones itself. */
    if (chunk.usable <= PA_MEDIUM_MAX)
        refuse_if_returned(block, chunk);
    return chunk;
}

size_t pa_route_check(void *block)
{
    return pa_is_small(block) ? pa_class_size(check_small(block)) : check_large(block).usable;
}

PA_INLINE void free_to_cache(void *block, size_t size_class, size_t list, size_t usable)
{
    struct pa_heap *heap = pa_heap_enter_to_free();
    struct pa_cache *cache = &heap->cache;
    const bool is_full = cache->lists[list].room == 0;

    pa_count_free(cache, &cache->lists[size_class], size_class, usable);
    if (!is_full || (list == size_class ? pa_cache_make_room(cache, size_class)
                                        : pa_cache_send_homeward(cache, size_class))) {
        pa_list_push(&cache->lists[list], block, pa_mark_of(block));
    } else {
        pa_seal(block, NULL);
        pa_cache_send_home(cache, size_class, block);
    }
    if (is_full && size_class < PA_CLASSES)
        pa_tick(heap);
    else
        pa_tick_count(heap, 0);
    pa_heap_leave(heap);
}

void pa_route_free_cacheable(void *block, size_t size_class, size_t usable)
{
    free_to_cache(block, size_class, size_class, usable);
}

static void free_to_glibc(void *block, struct chunk chunk)
{
    struct pa_heap *heap = pa_heap_enter_to_free();

    count_uncached(&heap->cache, chunk, -1);
    heap->cache.ledger.wants_review |= chunk.mapped;
    /* Whatever looks wrong is left as it is, for glibc to judge. */
    if (chunk.mapped)
        pa_policy_free_mapped(block, chunk.usable);
    else if (!is_markable(chunk) || pa_chunk_was_returned(block) ||
             (pa_chunk_is_cacheable(chunk.usable) && !pa_chunk_looks_live(block, chunk.usable)))
        pa_glibc.free(block);
    else
        pa_tops_return(block, chunk.usable, chunk.entry);
    pa_tick_count(heap, 0);
    pa_heap_leave(heap);
}

void pa_route_free(void *block)
{
    if (pa_is_small(block)) {
        const size_t size_class = check_small(block);

        if (pa_pool_may_watch(block))
            pa_sampler_forget(block);
        free_to_cache(block, size_class, PA_PEEK(pa_tables.keys[pa_pool_index(block)].list), 0);
        return;
    }

    const struct chunk chunk = check_large(block);

    pa_sampler_forget(block);
    if (!chunk.mapped && pa_chunk_is_cacheable(chunk.usable) &&
        pa_chunk_looks_live(block, chunk.usable))
        pa_route_free_cacheable(block, pa_class_of_chunk(chunk.usable), chunk.usable);
    else
        free_to_glibc(block, chunk);
}

/* If glibc moves the block it frees the old one itself, so that is marked as returned beforehand.
 */
static void *resize_marked(void *block, size_t size, struct chunk chunk)
{
    if (!is_markable(chunk) || size < PA_RETURNED_MIN)
        return pa_glibc.realloc(block, size);

    const pa_word hidden = ((pa_word *)block)[PA_RETURNED_WORD];

    ((pa_word *)block)[PA_RETURNED_WORD] = pa_mark_of(block);

    pa_word *moved = pa_glibc.realloc(block, size);

    (moved != NULL ? moved : (pa_word *)block)[PA_RETURNED_WORD] = hidden;
    return moved;
}

/* A block that grows in small steps is given room for the next few. */
static size_t with_headroom(size_t size, size_t usable)
{
    if (size <= usable)
        return size;
    if (size <= PA_CACHED_MAX && size > PA_FAST_MAX)
        return pa_cached_class_size(pa_long_class_of(size));
    return PA_MAX(size, usable + PA_MIN(usable / 8, 64 * PA_KIB));
}

void *pa_route_resize(void *block, size_t size, const void *caller)
{
    const struct chunk before = examine(block);

    refuse_if_returned(block, before);
    /* Now, because the address may be another thread's by the time glibc returns. */
    pa_sampler_forget(block);

    void *moved = resize_marked(block, with_headroom(size, before.usable), before);
    struct pa_heap *heap = pa_heap_enter();

    if (PA_UNLIKELY(moved == NULL) && make_way(heap, pa_subtract_or_zero(size, before.usable)))
        moved = resize_marked(block, size, before);
    if (PA_UNLIKELY(moved == NULL)) {
        pa_heap_leave(heap);
        return NULL;
    }

    const struct chunk after = examine(moved);

    count_uncached(&heap->cache, before, -1);
    count_uncached(&heap->cache, after, 1);
    return hand_out(heap, moved, after.usable, PA_SITE_LARGE, caller);
}
