#include "large/large_cache.h"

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
