#include "small/thinning.h"

#include "small/bin.h"
#include "small/pages.h"
#include "small/pool.h"
#include "telemetry/ring.h"

/* A system call takes as long as looking at this many pools. */
enum { LOOKS_PER_THINNING = 64 };

static size_t next_pool;

/* Returns its bin, locked, or NULL if the pool is in none. */
static struct pa_bin *lock_bin_of(const struct pa_pool *pool)
{
    const size_t number = PA_PEEK(pool->bin);

    if (number == 0)
        return NULL;
    pa_lock_acquire(&pa_bins[number].lock);
    if (PA_PEEK(pool->bin) == number)
        return &pa_bins[number];
    pa_lock_release(&pa_bins[number].lock);
    return NULL;
}

static size_t thin(struct pa_bin *bin, size_t index)
{
    const size_t before = pa_released_bytes(&pa_tables.pools[index]);

    pa_pool_set_phase(index, PA_POOL_THINNED);
    pa_pages_release(index);
    pa_pool_publish_used(index, pa_tables.keys[index].size_class);

    const size_t bytes = pa_released_bytes(&pa_tables.pools[index]) - before;

    pa_bin_note_released(bin, (ptrdiff_t)bytes);
    return bytes;
}

static bool is_ageing(const struct pa_pool *pool)
{
    const unsigned phase = PA_PEEK(pool->phase);

    return phase >= PA_POOL_DRAINING && phase < PA_POOL_THINNED;
}

/* Returns the bytes released. */
static size_t visit(size_t index)
{
    struct pa_pool *pool = &pa_tables.pools[index];
    struct pa_bin *bin = is_ageing(pool) ? lock_bin_of(pool) : NULL;
    size_t bytes = 0;

    if (bin == NULL)
        return 0;
    if (pool->phase == PA_POOL_RIPE) {
        bytes = thin(bin, index);
    } else if (is_ageing(pool)) {
        PA_POKE(pool->phase, (uint8_t)(pool->phase + 1));
        pa_bins_note_draining();
    }
    pa_lock_release(&bin->lock);
    return bytes;
}

static size_t pool_count(void)
{
    /* With pages as big as pools there is nothing to do. */
    return pa_page_size < PA_POOL_SIZE ? PA_PEEK(pa_tables.arena_count) * PA_ARENA_POOLS : 0;
}

bool pa_thin_some(size_t most)
{
    const size_t pools = pool_count();
    size_t total = 0;

    if (next_pool == 0) {
        if (!PA_PEEK(pa_pools_are_draining))
            return false;
        PA_POKE(pa_pools_are_draining, false);
    }
    for (size_t looks = 0; next_pool < pools && looks < most * LOOKS_PER_THINNING; next_pool++) {
        const size_t bytes = visit(next_pool);

        looks += bytes != 0 ? LOOKS_PER_THINNING : 1;
        total += bytes;
    }
    if (total != 0)
        pa_ring_add_event(PA_EVENT_PAGES_RELEASED, 0, total);
    if (next_pool >= pools)
        next_pool = 0;
    return next_pool != 0;
}

size_t pa_thin_all(void)
{
    size_t total = 0;

    for (size_t index = 0; index < pool_count(); index++) {
        const struct pa_pool *pool = &pa_tables.pools[index];
        struct pa_bin *bin = PA_PEEK(pool->phase) != PA_POOL_THINNED ? lock_bin_of(pool) : NULL;

        if (bin == NULL)
            continue;
        /* Not the one that is still being carved: the next request would only bring it back. */
        if (pa_fill_rank(pool->out, pa_bin_class(pool->bin)) != 0 &&
            pool->carved == pa_class_capacity[pa_bin_class(pool->bin)])
            total += thin(bin, index);
        pa_lock_release(&bin->lock);
    }
    return total;
}
