/* A heap's cache of freed large blocks.
 *
 * It has eight classes to each doubling of size, and keeps only blocks of exactly a class's size.
 * Rounding a request up to its class wastes memory, so that is done only on credit, which a free in
 * the class earns: a program that only grows wastes nothing. */
#ifndef PYARENA_LARGE_LARGE_CACHE_H
#define PYARENA_LARGE_LARGE_CACHE_H

#include "large/glibc.h"
#include "util/misuse.h"

/* Usable sizes, which in glibc are a word more than a multiple of 16. */
#define PA_CACHED_MIN (512 + sizeof(size_t))
#define PA_CACHED_MAX (32 * PA_KIB + sizeof(size_t))
/* Up to here glibc's own thread cache does not look at a block's neighbour either. */
#define PA_UNCHECKED_MAX (PA_KIB + sizeof(size_t))

enum {
    PA_LARGE_CLASSES = 49,
    PA_LARGE_DEPTH = 64,
    /* Every freed block of a cached size holds the free mark here, beyond the words that glibc
     * writes, so that a second free never enters the cache. A cached one also holds it in word 0.
     * One in a heap's front is marked as a small block is, in words 0 and 1 alone. */
    PA_LARGE_MARK_WORD = 5,
};

/* One thread writes it at a time. All zero is a cache that holds and takes nothing. */
struct pa_large_cache {
    size_t bytes;
    size_t budget;
    void *(*slots)[PA_LARGE_DEPTH];
    uint8_t counts[PA_LARGE_CLASSES];
    uint8_t credits[PA_LARGE_CLASSES];
    uint8_t spills[PA_LARGE_CLASSES]; /* Blocks turned away since the class was last empty. */
};

struct pa_large_class {
    size_t index;
    size_t size;
};

/* The smallest class that holds `size`, which is above 512 and at most PA_CACHED_MAX. */
PA_INLINE struct pa_large_class pa_large_class_of(size_t size)
{
    const size_t last = size - sizeof(size_t) - 1;
    const unsigned shift = pa_highest_bit(last) - 3;
    const size_t steps = last >> shift;

    return (struct pa_large_class){shift * 8 + steps - 55, ((steps + 1) << shift) + sizeof(size_t)};
}

PA_INLINE bool pa_large_is_marked(const void *block)
{
    const pa_word *words = block;

    return words[1] == PA_FREE_MARK || words[PA_LARGE_MARK_WORD] == PA_FREE_MARK;
}

PA_INLINE void pa_large_mark(void *block)
{
    ((pa_word *)block)[PA_LARGE_MARK_WORD] = PA_FREE_MARK;
}

PA_INLINE void pa_large_unmark(void *block)
{
    ((pa_word *)block)[1] = 0;
    ((pa_word *)block)[PA_LARGE_MARK_WORD] = 0;
}

/* The class has a block. */
PA_INLINE void *pa_large_cache_pop(struct pa_large_cache *cache, struct pa_large_class class)
{
    const size_t place = cache->counts[class.index] - 1U;
    pa_word *block = cache->slots[class.index][place];

    cache->counts[class.index] = (uint8_t)place;
    cache->bytes -= class.size;
    if (PA_UNLIKELY(block[0] != PA_FREE_MARK))
        pa_misuse_after_free(block, PA_MISUSE_LARGE);
    block[0] = 0;
    pa_large_unmark(block);
    return block;
}

/* Takes a block whose usable size is in the cached range, unless it is unfit or there is no room.
 * Whatever looks wrong is left for glibc to judge. */
PA_INLINE bool pa_large_cache_push(struct pa_large_cache *cache, void *block, size_t usable)
{
    const struct pa_large_class class = pa_large_class_of(usable);
    const size_t place = cache->counts[class.index];

    if (class.size != usable || place == PA_LARGE_DEPTH || cache->bytes + usable > cache->budget ||
        pa_large_is_marked(block))
        return false;
    if (usable > PA_UNCHECKED_MAX &&
        (pa_chunk_header((char *)block + usable + sizeof(size_t)) & PA_CHUNK_PREVIOUS_IN_USE) == 0)
        return false;
    *(pa_word *)block = PA_FREE_MARK;
    pa_large_mark(block);
    cache->slots[class.index][place] = block;
    /* Release: a search from another thread must not take a stale slot for a cached block. */
    __atomic_store_n(&cache->counts[class.index], (uint8_t)(place + 1), __ATOMIC_RELEASE);
    cache->bytes += usable;
    return true;
}

/* Whether frees in the class outrun its allocations: it is out of room, for blocks or credits. */
PA_INLINE bool pa_large_cache_has_surplus(const struct pa_large_cache *cache,
                                          struct pa_large_class class)
{
    const size_t count = cache->counts[class.index];

    return cache->spills[class.index] == PA_LARGE_DEPTH &&
           (count == PA_LARGE_DEPTH || cache->credits[class.index] == PA_LARGE_DEPTH ||
            (count != 0 && cache->bytes + class.size > cache->budget));
}

/* Whether a move to `empty` would help it. A hint, since another thread may be writing `cache`. */
bool pa_large_cache_can_supply(const struct pa_large_cache *cache,
                               const struct pa_large_cache *empty, struct pa_large_class class);

/* Moves as many of a class's blocks and credits as fit. */
void pa_large_cache_move(struct pa_large_cache *from, struct pa_large_cache *to,
                         struct pa_large_class class);

/* Makes a block with that alignment the class's next, if there is one. */
bool pa_large_cache_find_aligned(struct pa_large_cache *cache, struct pa_large_class class,
                                 size_t alignment);

/* Gives every block back to glibc, and returns how many there were. */
size_t pa_large_cache_flush(struct pa_large_cache *cache);

size_t pa_large_cache_count(const struct pa_large_cache *cache);

/* Any thread may ask. While the owner runs, a block can be missed but not imagined. */
bool pa_large_cache_holds(const struct pa_large_cache *cache, const void *block, size_t usable);

#endif
