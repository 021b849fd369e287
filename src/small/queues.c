#include "small/queues.h"

#include "util/misuse.h"

struct pa_arenas pa_arenas;

static unsigned pools_per_page(void)
{
    return (unsigned)PA_MAX(pa_page_size / PA_POOL_SIZE, 1);
}

uint64_t pa_pools_on_same_page(unsigned position)
{
    return (pa_bit(pools_per_page()) - 1) << (position & -pools_per_page());
}

uint64_t pa_pools_in_whole_pages(uint64_t pools)
{
    if (PA_LIKELY(pools_per_page() == 1))
        return pools;
    for (unsigned position = 0; position < PA_ARENA_POOLS; position += pools_per_page()) {
        const uint64_t page = pa_pools_on_same_page(position);

        if ((pools & page) != page)
            pools &= ~page;
    }
    return pools;
}

static struct pa_list *join(struct pa_queue *queue, unsigned count)
{
    queue->occupied |= pa_bit(count - 1);
    return &queue->lists[count - 1];
}

static void leave(struct pa_queue *queue, unsigned count, struct pa_link *link)
{
    pa_list_remove(&queue->lists[count - 1], link);
    if (queue->lists[count - 1].first == NULL)
        queue->occupied &= ~pa_bit(count - 1);
}

static struct pa_queue *fullness_queue(const struct pa_arena *arena)
{
    return arena->dirty != 0 ? &pa_arenas.with_dirty : &pa_arenas.without_dirty;
}

void pa_arena_refile(struct pa_arena *arena, uint64_t empty, uint64_t dirty)
{
    const unsigned dirty_count = pa_count_bits(dirty);
    const unsigned empty_count = empty == dirty ? dirty_count : pa_count_bits(empty);
    const uint64_t releasable = pa_pools_in_whole_pages(dirty);
    const unsigned releasable_count = releasable == dirty ? dirty_count : pa_count_bits(releasable);

    PA_ASSERT((dirty & ~empty) == 0);
    if (arena->empty_count != 0)
        leave(fullness_queue(arena), arena->empty_count, &arena->by_fullness);
    if (arena->releasable_count != 0)
        leave(&pa_arenas.to_release, arena->releasable_count, &arena->by_releasable);
    PA_POKE(pa_arenas.dirty, pa_arenas.dirty - arena->dirty_count + dirty_count);
    PA_POKE(pa_arenas.releasable,
            pa_arenas.releasable - arena->releasable_count + releasable_count);

    arena->empty = empty;
    arena->dirty = dirty;
    PA_POKE(arena->empty_count, (uint8_t)empty_count);
    arena->dirty_count = (uint8_t)dirty_count;
    arena->releasable_count = (uint8_t)releasable_count;
    /* Among equals the latest is drawn on first, as the likeliest to be in the processor's cache.
     */
    if (empty_count != 0)
        pa_list_prepend(join(fullness_queue(arena), empty_count), &arena->by_fullness);
    if (releasable_count != 0)
        pa_list_append(join(&pa_arenas.to_release, releasable_count), &arena->by_releasable);
}

struct pa_arena *pa_queues_fullest(void)
{
    const struct pa_queue *queue =
        pa_arenas.with_dirty.occupied != 0 ? &pa_arenas.with_dirty : &pa_arenas.without_dirty;

    if (queue->occupied == 0)
        return NULL;
    return PA_MEMBER_OF(queue->lists[pa_lowest_bit(queue->occupied)].first, struct pa_arena,
                        by_fullness);
}

struct pa_arena *pa_queues_most_releasable(void)
{
    const struct pa_queue *queue = &pa_arenas.to_release;

    if (queue->occupied == 0)
        return NULL;
    return PA_MEMBER_OF(queue->lists[pa_highest_bit(queue->occupied)].first, struct pa_arena,
                        by_releasable);
}

void pa_queues_rebuild(void)
{
    pa_arenas = (struct pa_arenas){.fresh = pa_arenas.fresh};
    for (size_t i = 0; i < pa_tables.arena_count; i++) {
        struct pa_arena *arena = &pa_tables.arenas[i];

        pa_arena_unfile(arena);
        pa_arena_refile(arena, arena->empty, arena->dirty & arena->empty);
        pa_arenas.used += (size_t)PA_ARENA_POOLS - arena->empty_count;
    }
}
