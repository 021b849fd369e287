/* A heap: one thread's caches of free blocks, and its counters. */
#ifndef PYARENA_HEAP_HEAP_H
#define PYARENA_HEAP_HEAP_H

#include <pthread.h>

#include "large/large_cache.h"
#include "os/lock.h"
#include "small/geometry.h"

/* A cache holds up to PA_CACHE_MAX blocks of the first four classes, and half as many for each
 * doubling of size: 32 KiB at most. */
enum { PA_CACHE_MIN = 8, PA_CACHE_MAX = 512 };

#define PA_CACHE_LIMIT(size_class) \
    (PA_CACHE_MAX >> (((size_class) >= 4) + ((size_class) >= 8) + ((size_class) >= 16)))

/* The slots of all classes up to and including this one, each with its end. */
#define PA_CACHE_SLOTS(size_class)                           \
    (((size_class) + 1) * (PA_CACHE_LIMIT(size_class) + 1) + \
     2 * PA_CACHE_MAX * (((size_class) >= 4) + ((size_class) >= 8) + ((size_class) >= 16)))

/* After the small classes' caches come those of the shortest large classes: see front.h. */
enum { PA_FRONT_CLASSES = PA_SEGMENT_FRONT_CLASSES, PA_CACHES = PA_CLASSES + PA_FRONT_CLASSES };

#define PA_FRONT_MAX PA_UNCHECKED_MAX

/* Only its thread writes a heap, but for the fields that the registry's lock guards.
 *
 * A class's cache is a stack that grows down, from a PA_NO_BLOCK that ends it: floor <= top <= end.
 * It is empty when top is the end, and full when top is the floor. A class that has not been used
 * is both, so it needs no test of its own. */
struct pa_heap {
    void **tops[PA_CACHES];
    void **floors[PA_CACHES];
    uint64_t *alloc_counters[PA_CACHES]; /* Within `counters`. */
    int32_t countdowns[PA_CACHES];       /* Allocations before the next sample or tick. */
    uint32_t reciprocals[PA_CLASSES];    /* A copy that free reaches with no extra instruction. */
    struct pa_heap_entry *counters;      /* In the segment, or `own_counters`. */
    uint8_t cache_of[PA_FRONT_MAX + 1];  /* By size. A copy here takes no instruction to find. */

    uint64_t large_gap; /* Bytes until the next sample. */
    uint32_t large_countdown;
    struct pa_large_cache large;
    /* Taken from glibc less given back. A child needs them: the segment is not its to read. */
    int64_t glibc_blocks;
    int64_t glibc_bytes;
    int64_t drift; /* The change in glibc's heap that tuning has not heard of. */
    size_t growth; /* Of glibc's heap, lately, through this heap: what earns it a huge page. */

    uint64_t samples_due; /* The caches whose countdown ends in a sample. */
    uint32_t stride;      /* The longest countdown. */
    uint64_t random;
    uint64_t ticked_at;
    uint64_t flushed_at;
    uint32_t index;

    /* The registry's lock guards these. */
    bool in_use;
    struct pa_heap *next_vacant;
    pthread_mutex_t alive; /* Robust, and held by the thread, so that its end can be noticed. */

    struct pa_heap_entry own_counters;
};

/* Large blocks that other heaps have sent. `lock` guards the cache, whose budget is 0 while the
 * inbox is closed, and empty. Only the heap's thread sets the budget, so it reads that freely. */
struct pa_inbox {
    struct pa_lock lock;
    struct pa_large_cache cache;
};

/* Pages of it are touched only as the caches grow. */
struct pa_heap_storage {
    _Alignas(2 * PA_CACHE_LINE) struct pa_heap heap;
    struct pa_inbox inbox;
    void *small_slots[PA_CACHE_SLOTS(PA_CLASSES - 1)];
    void *front_slots[PA_FRONT_CLASSES][PA_LARGE_DEPTH + 1];
    void *large_slots[PA_LARGE_CLASSES][PA_LARGE_DEPTH];
    void *inbox_slots[PA_LARGE_CLASSES][PA_LARGE_DEPTH];
};

/* Lacks the free mark, so the fast path's check of the mark finds an empty cache too. */
extern PA_HIDDEN pa_word pa_no_block;
#define PA_NO_BLOCK ((void *)&pa_no_block)

/* Stands in before a thread has a heap and after it has ended. Its caches are empty and full, so
 * every call takes a slow path and nothing writes to it. */
extern PA_HIDDEN const struct pa_heap pa_no_heap;

extern PA_HIDDEN PA_THREAD_LOCAL struct pa_heap *pa_thread_heap;

PA_INLINE struct pa_heap_storage *pa_heap_storage(struct pa_heap *heap)
{
    return (struct pa_heap_storage *)heap;
}

/* Heap 0 serves, under a lock, the threads that have none. It neither samples nor ticks. */
PA_INLINE bool pa_heap_is_shared(const struct pa_heap *heap)
{
    return heap->index == 0;
}

/* The storage is all zero. */
void pa_heap_init(struct pa_heap *heap, size_t index);

void pa_heap_count_in(struct pa_heap *heap, struct pa_heap_entry *counters);

PA_INLINE size_t pa_cache_block_size(size_t cache)
{
    return cache < PA_CLASSES ? pa_class_size(cache) : pa_front_size(cache - PA_CLASSES);
}

PA_INLINE bool pa_heap_has_cache(const struct pa_heap *heap, size_t cache)
{
    return heap->floors[cache] != pa_no_heap.floors[cache];
}

void pa_heap_add_cache(struct pa_heap *heap, size_t cache, void **end, size_t capacity);

/* Any thread may ask. While the owner runs, a block can be missed but not imagined. */
bool pa_heap_cache_holds(const struct pa_heap *heap, size_t cache, void *const *end,
                         const void *block);

/* `top` is the cache's, and holds a block. */
PA_INLINE void *pa_heap_pop(struct pa_heap *heap, size_t cache, void **top)
{
    pa_word *block = *top;

    heap->tops[cache] = top + 1;
    pa_counter_add(heap->alloc_counters[cache], 1);
    block[0] = 0;
    block[1] = 0;
    return block;
}

/* `top` is the cache's, and above its floor. */
PA_INLINE void pa_heap_stack(struct pa_heap *heap, size_t cache, void **top, void *block)
{
    pa_mark_free(block);
    top[-1] = block;
    /* Release: pa_heap_cache_holds, in another thread, must not take a stale slot for a block. */
    PA_RELEASE_FAST(heap->tops[cache], top - 1);
}

/* The same for a small block, which it counts. */
PA_INLINE void pa_heap_push(struct pa_heap *heap, size_t size_class, void **top, void *block)
{
    pa_counter_add(&heap->counters->frees[size_class], 1);
    pa_heap_stack(heap, size_class, top, block);
}

#endif
