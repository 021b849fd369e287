#include "small/pages.h"

#include "small/pool.h"
#include "util/misuse.h"
#include "util/seal.h"

static size_t block_size(size_t index)
{
    return pa_class_size(pa_tables.keys[index].size_class);
}

/* Where the carved blocks that start before the end of a page end. */
static size_t carved_until(size_t index, size_t page)
{
    return PA_MIN(pa_tables.pools[index].carved * block_size(index), (page + 1) * pa_page_size);
}

static bool page_is_free(size_t index, size_t page)
{
    const size_t size = block_size(index);
    const size_t end = carved_until(index, page);

    /* From the block that reaches into the page. */
    for (size_t offset = page * pa_page_size / size * size; offset < end; offset += size) {
        const size_t place = offset / PA_ALIGNMENT;

        if ((pa_free_set(index)[place / 64] >> place % 64 & 1) == 0)
            return false;
    }
    return true;
}

/* Sends every free of the pool's blocks to the slow path, which looks at these bits. */
static void mark_released(size_t index, unsigned pages)
{
    PA_POKE(pa_tables.pools[index].released, (uint8_t)pages);
    pa_pool_update_key(index);
    PA_KEEP_ORDER();
}

void pa_pages_release(size_t index)
{
    const size_t pages = PA_POOL_SIZE / pa_page_size;

    for (size_t first = 0; first < pages; first++) {
        const unsigned released = pa_tables.pools[index].released;
        size_t end = first;

        while (end < pages && (released >> end & 1) == 0 && page_is_free(index, end))
            end++;
        if (end == first)
            continue;
        /* First, so that a child forked meanwhile does not look for seals that have gone. */
        mark_released(index, released | ((1U << end) - (1U << first)));
        if (!pa_os_release(pa_pool_address(index) + first * pa_page_size,
                           (end - first) * pa_page_size))
            mark_released(index, released);
        first = end;
    }
}

static void seal_page(size_t index, size_t page, bool checks)
{
    const size_t size = block_size(index);
    const size_t end = carved_until(index, page);

    for (size_t offset = (page * pa_page_size + size - 1) / size * size; offset < end;
         offset += size) {
        pa_word *block = (void *)(pa_pool_address(index) + offset);

        if (checks && (block[0] | block[1]) != 0)
            pa_misuse_after_free(block, size);
        pa_seal(block, NULL);
    }
}

void pa_pages_restore(size_t index, bool checks)
{
    const size_t carved = pa_tables.pools[index].carved * block_size(index);

    /* Or each page would fault twice: to be read, and to be written. */
    pa_os_claim(pa_pool_address(index), pa_round_up(carved, pa_page_size));
    for (unsigned pages = pa_tables.pools[index].released; pages != 0; pages &= pages - 1)
        seal_page(index, pa_lowest_bit(pages), checks);
    PA_KEEP_ORDER();
    mark_released(index, 0);
}
