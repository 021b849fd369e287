#include "large/large_cache.h"

#include <string.h>

PA_RACY bool pa_large_cache_can_supply(const struct pa_large_cache *cache,
                                       const struct pa_large_cache *empty,
                                       struct pa_large_class class)
{
    return cache->counts[class.index] != 0 ||
           (cache->credits[class.index] != 0 && empty->credits[class.index] == 0);
}

void pa_large_cache_move(struct pa_large_cache *from, struct pa_large_cache *to,
                         struct pa_large_class class)
{
    const size_t index = class.index;
    const size_t held = to->counts[index];
    const size_t room = pa_subtract_or_zero(to->budget, to->bytes) / class.size;
    const size_t count = PA_MIN(PA_MIN(room, PA_LARGE_DEPTH - held), from->counts[index]);
    const size_t owned = to->credits[index];
    const size_t credits = PA_MIN(PA_LARGE_DEPTH - owned, from->credits[index]);

    from->counts[index] = (uint8_t)(from->counts[index] - count);
    from->bytes -= count * class.size;
    from->credits[index] = (uint8_t)(from->credits[index] - credits);
    memcpy(&to->slots[index][held], &from->slots[index][from->counts[index]],
           count * sizeof(void *));
    /* Release: as in pa_large_cache_push. */
    __atomic_store_n(&to->counts[index], (uint8_t)(held + count), __ATOMIC_RELEASE);
    to->bytes += count * class.size;
    to->credits[index] = (uint8_t)(owned + credits);
}

bool pa_large_cache_find_aligned(struct pa_large_cache *cache, struct pa_large_class class,
                                 size_t alignment)
{
    void **const slots = cache->slots[class.index];
    const size_t count = cache->counts[class.index];

    for (size_t place = count; place-- > 0;) {
        void *block = slots[place];

        if (((uintptr_t)block & (alignment - 1)) == 0) {
            slots[place] = slots[count - 1];
            slots[count - 1] = block;
            return true;
        }
    }
    return false;
}

size_t pa_large_cache_flush(struct pa_large_cache *cache)
{
    size_t flushed = 0;

    for (size_t index = 0; index < PA_LARGE_CLASSES; index++) {
        for (size_t count = cache->counts[index]; count > 0; count--, flushed++) {
            pa_word *block = cache->slots[index][count - 1];

            cache->counts[index] = (uint8_t)(count - 1);
            if (block[0] != PA_FREE_MARK)
                pa_misuse_after_free(block, PA_MISUSE_LARGE);
            pa_glibc.free(block);
        }
    }
    cache->bytes = 0;
    return flushed;
}

size_t pa_large_cache_count(const struct pa_large_cache *cache)
{
    size_t count = 0;

    for (size_t index = 0; index < PA_LARGE_CLASSES; index++)
        count += cache->counts[index];
    return count;
}

PA_RACY bool pa_large_cache_holds(const struct pa_large_cache *cache, const void *block,
                                  size_t usable)
{
    const size_t index = pa_large_class_of(usable).index;
    /* Acquire: pairs with the release in pa_large_cache_push. */
    const size_t count = PA_ACQUIRE_RACY(cache->counts[index]);

    for (size_t place = 0; place < count; place++) {
        if (cache->slots[index][place] == block)
            return true;
    }
    return false;
}
