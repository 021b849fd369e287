#include "heap/allocate.h"

#include <string.h>

#include "heap/debug.h"
#include "heap/lifecycle.h"
#include "heap/route.h"
#include "heap/tick.h"
#include "policy/limits.h"
#include "sampler/sampler.h"
#include "util/settings.h"

/* Above this, copying to a cached block costs more than asking glibc to extend in place. */
#define COPIED_MAX (4 * PA_KIB)

static PA_NOINLINE void *serve_watched(const struct pa_request *request)
{
    void *block = pa_settings.debug ? pa_debug_allocate(request) : pa_route_allocate(request);

    if (block != NULL && pa_settings.exact)
        pa_sampler_count(block, request->size, request->caller);
    return block;
}

PA_INLINE void *serve(const struct pa_request *request)
{
    if (PA_UNLIKELY(!pa_is_ready()))
        return pa_ask_glibc(request, request->size);
    return PA_UNLIKELY(pa_settings_watch_every_call()) ? serve_watched(request)
                                                       : pa_route_allocate(request);
}

static PA_NOINLINE void *allocate_slow(size_t size, const void *caller)
{
    return serve(&(struct pa_request){.size = size, .caller = caller});
}

/* A trip to glibc costs more than a block that is a little too long. A list that is closed, or has
 * overflowed, makes the trip all the same, because that is when it grows. */
PA_INLINE void *try_longer_medium(struct pa_heap *heap, size_t size)
{
    const struct pa_free_list *list = &heap->cache.lists[pa_class_of(size)];

    if (size <= PA_SMALL_MAX || list->first != NULL || list->capacity == 0 || list->overflowed)
        return NULL;
    /* The request's own rounding may take one step. */
    for (size_t extra = PA_ALIGNMENT; (extra + PA_ALIGNMENT) * PA_USED_PER_WASTE <= size;
         extra += PA_ALIGNMENT) {
        void *block = pa_try_allocate(size + extra);

        if (block != NULL) {
            heap->growth.waste += extra;
            return block;
        }
    }
    return NULL;
}

/* The inline path has failed, for a size that is its to serve. */
static PA_NOINLINE void *allocate_short(size_t size, const void *caller)
{
    struct pa_heap *heap = pa_thread_heap;
    void *block = NULL;

    if (heap->countdown > 0)
        block = try_longer_medium(heap, size);
    else if (heap->countdown < 0 && pa_tick_skip(heap, size))
        block = pa_try_allocate(size);
    return block != NULL ? block : allocate_slow(size, caller);
}

/* Begins with the fast path for long blocks. */
PA_NOINLINE void *pa_allocate_other(size_t size, const void *caller)
{
    struct pa_heap *heap = pa_thread_heap;

    if (size - 1 < PA_PEEK_FAST(pa_bounds.fast_max))
        return allocate_short(size, caller);
    if (size <= PA_MEDIUM_MAX || size > PA_CACHED_MAX || !pa_large_cache_is_on())
        return allocate_slow(size, caller);

    const size_t size_class = pa_long_class_of(size);
    const void *block = heap->cache.lists[size_class].first;
    const size_t usable = block != NULL ? pa_chunk_usable_size(block) : 0;

    if (usable < size || heap->countdown <= 0 || heap->long_gap <= usable)
        return allocate_slow(size, caller);
    heap->countdown--;
    heap->long_gap -= usable;
    return pa_take_cached(&heap->cache, size_class, usable);
}

static PA_NOINLINE void free_watched(void *block)
{
    if (pa_settings.exact)
        pa_sampler_uncount(block);
    (pa_settings.debug ? pa_debug_free : pa_route_free)(block);
}

PA_NOINLINE void pa_free_slow(void *block)
{
    if (PA_UNLIKELY(!pa_is_ready()))
        pa_glibc.free(block);
    else if (PA_UNLIKELY(pa_settings_watch_every_call()))
        free_watched(block);
    else
        pa_route_free(block);
}

/* The usable size of a block that is not the arenas', if it is fit for the cache; or else 0. */
PA_INLINE size_t cacheable_size(const void *block)
{
    if ((uintptr_t)block % PA_ALIGNMENT != 0 || !pa_large_cache_is_on())
        return 0;

    const size_t usable = pa_chunk_usable_size(block);

    return pa_chunk_is_cacheable(usable) && pa_chunk_looks_live(block, usable) ? usable : 0;
}

/* The block is not sampled. */
PA_INLINE void free_cacheable(void *block, size_t size_class, size_t usable)
{
    struct pa_cache *cache = &pa_thread_heap->cache;
    struct pa_free_list *list = pa_list_at(cache, size_class);

    if (PA_UNLIKELY(!pa_chunk_looks_live(block, usable))) {
        pa_free_slow(block);
    } else if (PA_UNLIKELY(list->room == 0)) {
        pa_route_free_cacheable(block, size_class, usable);
    } else {
        pa_list_push(list, block, pa_mark_of(block));
        pa_count_free(cache, list, size_class, usable);
    }
}

static PA_NOINLINE void free_other(void *block, size_t usable)
{
    if (pa_chunk_is_cacheable(usable) && pa_samples_lack(block))
        free_cacheable(block, pa_class_of_chunk(usable), usable);
    else
        pa_free_slow(block);
}

PA_NOINLINE void pa_free_large(void *block)
{
    if (PA_UNLIKELY(block == NULL))
        return;
    if (PA_UNLIKELY((uintptr_t)block % PA_ALIGNMENT != 0 || !pa_large_cache_is_on())) {
        pa_free_slow(block);
        return;
    }

    const size_t usable = pa_chunk_usable_size(block);
    const size_t past_first = usable - PA_MEDIUM_MIN;

    /* There are as many medium classes as small ones. */
    if (PA_UNLIKELY((past_first & ~(PA_SMALL_MAX - PA_ALIGNMENT)) != 0 ||
                    !pa_samples_plainly_lack(block)))
        free_other(block, usable);
    else
        free_cacheable(block, PA_CLASSES + past_first / PA_ALIGNMENT, usable);
}

static PA_NOINLINE void *allocate_zeroed_slow(size_t size, const void *caller)
{
    return serve(&(struct pa_request){.size = size, .zeroed = true, .caller = caller});
}

void *pa_allocate_zeroed(size_t count, size_t size, const void *caller)
{
    size_t total;

    if (PA_UNLIKELY(__builtin_mul_overflow(count, size, &total)))
        return allocate_zeroed_slow(SIZE_MAX, caller);

    void *block = pa_try_allocate(total);

    if (PA_UNLIKELY(block == NULL))
        return allocate_zeroed_slow(total, caller);
    return memset(block, 0,
                  pa_round_up(total, PA_ALIGNMENT) + (total > PA_SMALL_MAX ? sizeof(size_t) : 0));
}

void *pa_allocate_aligned(size_t alignment, size_t size, const void *caller)
{
    if (alignment <= PA_ALIGNMENT)
        return pa_allocate(size, caller);

    /* A size that wraps round becomes 0, which is not served here. */
    const size_t rounded = pa_round_up(size, alignment);
    void *block = rounded - 1 < PA_SMALL_MAX ? pa_try_allocate(rounded) : NULL;

    if (block != NULL)
        return block;
    return serve(&(struct pa_request){.size = size, .alignment = alignment, .caller = caller});
}

/* As in pymalloc, a block that would shrink by less than a quarter stays where it is. */
PA_INLINE bool still_fits(size_t size, size_t usable)
{
    return size <= usable && (usable - size < PA_ALIGNMENT || usable - size < usable / 4);
}

PA_INLINE bool large_still_fits(size_t size, size_t usable)
{
    return size <= usable && usable - size <= usable / 8;
}

static PA_NOINLINE void *move(void *block, size_t usable, size_t size, const void *caller)
{
    void *moved = pa_allocate(size, caller);

    if (PA_UNLIKELY(moved == NULL))
        return size <= usable ? block : NULL;
    memcpy(moved, block, PA_MIN(size, usable));
    pa_free(block);
    return moved;
}

static bool is_better_copied(size_t usable, size_t size)
{
    return size <= PA_SMALL_MAX ||
           (usable <= COPIED_MAX && size <= PA_CACHED_MAX &&
            pa_thread_heap->cache.lists[pa_class_of_request(size)].first != NULL);
}

PA_INLINE void *reallocate_live_chunk(void *block, size_t usable, size_t size, const void *caller)
{
    if (size > PA_SMALL_MAX && large_still_fits(size, usable))
        return block;
    if (is_better_copied(usable, size))
        return move(block, usable, size, caller);
    return pa_route_resize(block, size, caller);
}

/* The old block leaves the census first, so that the two never count together. */
static PA_NOINLINE void *reallocate_watched(void *block, size_t size, const void *caller)
{
    const size_t usable = pa_settings.debug ? pa_debug_size(block) : pa_route_check(block);
    const size_t old_size = pa_settings.exact ? pa_sampler_uncount(block) : 0;
    const bool resizes = !pa_settings.debug && !pa_is_small(block) && size > PA_SMALL_MAX;
    void *moved =
        resizes ? pa_route_resize(block, size, caller) : move(block, usable, size, caller);

    if (pa_settings.exact && moved == NULL)
        pa_sampler_count(block, old_size, caller);
    else if (pa_settings.exact && (resizes || moved == block))
        pa_sampler_count(moved, size, caller);
    return moved;
}

static PA_NOINLINE void *reallocate_slow(void *block, size_t size, const void *caller)
{
    if (size == 0) {
        pa_free(block);
        return NULL;
    }
    if (PA_UNLIKELY(!pa_is_ready()))
        return pa_glibc.realloc(block, size);
    if (PA_UNLIKELY(pa_settings_watch_every_call()))
        return reallocate_watched(block, size, caller);

    const size_t usable = pa_route_check(block);

    if (pa_is_small(block))
        return still_fits(size, usable) ? block : move(block, usable, size, caller);
    /* glibc must see a block that may be free, or whose header makes no sense. */
    if (usable > PTRDIFF_MAX / 2 ||
        (pa_chunk_is_cacheable(usable) && !pa_chunk_looks_live(block, usable)))
        return pa_route_resize(block, size, caller);
    return reallocate_live_chunk(block, usable, size, caller);
}

/* Small blocks are too short for memcpy to repay its call. */
PA_INLINE void copy_small(char *restrict to, const char *restrict from, size_t size)
{
    size_t done = 0;

    do {
        __builtin_memcpy(to + done, from + done, PA_ALIGNMENT);
        /* Or the compiler turns the loop into a string instruction, which is slower still. */
        PA_KEEP_VALUE(done);
    } while ((done += PA_ALIGNMENT) < size);
}

/* The block has been checked, so it need not go through free. */
PA_INLINE void *move_small(void *block, struct pa_free_list *list, size_t usable, size_t size,
                           const void *caller)
{
    void *moved = list->room != 0 ? pa_try_allocate(size) : NULL;

    if (PA_UNLIKELY(moved == NULL))
        return move(block, usable, size, caller);
    copy_small(moved, block, PA_MIN(size, usable));
    pa_list_push(list, block, pa_mark_of(block));
    pa_counter_add(list->allocs + PA_CLASSES, 1);
    return moved;
}

static PA_NOINLINE void *reallocate_large(void *block, size_t size, const void *caller)
{
    const size_t usable = size != 0 ? cacheable_size(block) : 0;

    return usable != 0 ? reallocate_live_chunk(block, usable, size, caller)
                       : reallocate_slow(block, size, caller);
}

static PA_NOINLINE void *reallocate_block(void *block, size_t size, const void *caller)
{
    const struct pa_pool_key *key = pa_key_of(block);

    if (key == NULL)
        return reallocate_large(block, size, caller);

    struct pa_free_list *list = pa_list_at(&pa_thread_heap->cache, PA_PEEK_FAST(key->list));
    const size_t usable = pa_class_size(key->size_class);

    if (PA_UNLIKELY(size == 0 || !pa_is_ordinary(list, key, block)))
        return reallocate_slow(block, size, caller);
    return still_fits(size, usable) ? block : move_small(block, list, usable, size, caller);
}

void *pa_reallocate(void *block, size_t size, const void *caller)
{
    return block == NULL ? pa_allocate(size, caller) : reallocate_block(block, size, caller);
}

size_t pa_usable_size(void *block)
{
    const struct pa_pool_key *key = pa_key_of(block);

    if (PA_LIKELY(key != NULL))
        return pa_class_size(key->size_class);
    if (block == NULL)
        return 0;
    if (!pa_is_ready())
        return pa_glibc.usable_size(block);
    if (pa_settings.debug)
        return pa_debug_size(block);
    if (pa_is_small(block))
        return pa_class_size(pa_tables.keys[pa_pool_index(block)].size_class);
    return pa_glibc.usable_size(block);
}
