#include "large/mappings.h"

#include "large/glibc.h"
#include "os/lock.h"
#include "util/misuse.h"

enum { SPARES = 32 };

/* `lock` guards it all, but `bytes` may be read without it. The blocks are sealed. */
static struct {
    struct pa_lock lock;
    size_t count;
    size_t bytes;
    struct spare {
        void *block;
        size_t usable;
    } spares[SPARES];
} mappings;

bool pa_mappings_keep(void *block, size_t usable)
{
    pa_lock_acquire(&mappings.lock);

    const bool fits = mappings.count < SPARES;

    if (fits) {
        pa_seal(block, NULL);
        mappings.spares[mappings.count++] = (struct spare){block, usable};
        PA_POKE(mappings.bytes, mappings.bytes + usable);
    }
    pa_lock_release(&mappings.lock);
    return fits;
}

static size_t distance(size_t first, size_t second)
{
    return PA_MAX(first, second) - PA_MIN(first, second);
}

static struct spare take_nearest(size_t size)
{
    struct spare *const spares = mappings.spares;
    struct spare taken = {NULL, 0};
    size_t best = 0;

    pa_lock_acquire(&mappings.lock);
    for (size_t i = 1; i < mappings.count; i++) {
        if (distance(spares[i].usable, size) <= distance(spares[best].usable, size))
            best = i;
    }
    if (mappings.count != 0) {
        taken = spares[best];
        spares[best] = spares[--mappings.count];
        PA_POKE(mappings.bytes, mappings.bytes - taken.usable);
    }
    pa_lock_release(&mappings.lock);
    if (taken.block != NULL && pa_seal_next(taken.block) != NULL)
        pa_misuse_after_free(taken.block, PA_MISUSE_LARGE);
    if (taken.block != NULL)
        pa_unseal(taken.block);
    return taken;
}

void *pa_mappings_reuse(size_t size)
{
    void *spare = pa_mappings_bytes() != 0 ? take_nearest(size).block : NULL;
    void *block = spare != NULL ? pa_glibc.realloc(spare, size) : NULL;

    if (block == NULL)
        pa_glibc.free(spare);
    return block;
}

size_t pa_mappings_release(size_t wanted)
{
    size_t released = 0;

    while (released < wanted && pa_mappings_bytes() != 0) {
        const struct spare spare = take_nearest(wanted - released);

        pa_glibc.free(spare.block);
        released += spare.usable;
    }
    return released;
}

size_t pa_mappings_bytes(void)
{
    return PA_PEEK(mappings.bytes);
}

void pa_mappings_after_fork(void)
{
    if (pa_lock_recover(&mappings.lock))
        mappings.count = mappings.bytes = 0;
}
