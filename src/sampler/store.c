#include "sampler/store.h"

#include "os/region.h"

/* Enough for every table at its capacity. */
#define STORE_LIMIT (64 * PA_MIB)

static struct {
    struct pa_region region;
    size_t region_used;
    size_t first_used;
    _Alignas(PA_CACHE_LINE) char first[8 * PA_KIB]; /* Spares most processes a system call. */
} store;

void pa_store_init(void)
{
    pa_region_init(&store.region, STORE_LIMIT);
}

void *pa_store_take(size_t size)
{
    char *bytes = NULL;

    size = pa_round_up(size, PA_CACHE_LINE);
    if (size <= sizeof store.first - store.first_used) {
        bytes = store.first + store.first_used;
        store.first_used += size;
    } else if (pa_region_ensure(&store.region, store.region_used + size)) {
        bytes = store.region.base + store.region_used;
        store.region_used += size;
    }
    PA_KEEP_ORDER();
    return bytes;
}

bool pa_array_ensure(struct pa_array *array, size_t entry_size, uint32_t count)
{
    size_t held = 0;

    for (unsigned section = 0; held < count; section++) {
        const size_t entries = (size_t)PA_ARRAY_FIRST_COUNT << section;

        if (array->sections[section] == NULL)
            array->sections[section] = pa_store_take(entries * entry_size);
        if (array->sections[section] == NULL)
            return false;
        held += entries;
    }
    return true;
}
