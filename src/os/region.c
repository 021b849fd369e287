#include "os/region.h"

#include "os/memory.h"

#define MIN_STEP (64 * PA_KIB)
#define MAX_STEP (16 * PA_MIB)

static uintptr_t zone_next;
static uintptr_t zone_end;

void pa_zone_init(uint64_t random)
{
#ifdef PA_THREAD_SANITIZER
    /* Its run-time lets a program use few addresses. */
    const uintptr_t top = (uintptr_t)1 << 39;
#else
    /* Taken from this library's own address, since a stack may be anywhere. The kernel maps from
     * the top down, or from a third up, and programs sit at two thirds or at the very bottom. */
    const uintptr_t top =
        PA_MAX((uintptr_t)2 << pa_highest_bit((uintptr_t)&zone_next), (uintptr_t)1 << 38);
#endif
    const uintptr_t sixteenth = top / 16;

    zone_next = 3 * sixteenth + pa_round_up(random % (sixteenth / 2), PA_HUGE_PAGE_SIZE);
    zone_end = 5 * sixteenth;
}

void pa_region_init(struct pa_region *region, size_t limit)
{
    region->base = (char *)zone_next;
    region->mapped = 0;
    region->limit = PA_MIN(pa_round_up(limit, PA_HUGE_PAGE_SIZE), zone_end - zone_next);
    zone_next += region->limit;
}

static bool grow_to(struct pa_region *region, size_t size)
{
    region->pending = size;
    const bool mapped = pa_os_map_at(region->base + region->mapped, size - region->mapped);

    if (mapped)
        region->mapped = size;
    region->pending = 0;
    if (!mapped)
        return false;
    /* With the system on "always", huge pages would swell what is barely used or was released. */
    if (size >= PA_HUGE_PAGE_SIZE)
        pa_os_forbid_huge_pages(region->base, size);
    return true;
}

bool pa_region_grow(struct pa_region *region, size_t size)
{
    if (size > region->limit)
        return false;
    /* This is a child, forked while another thread was changing the mapping. */
    if (region->pending > region->mapped)
        pa_os_unmap(region->base + region->mapped, region->pending - region->mapped);

    /* Steps in proportion keep system calls rare, yet are small under ulimit -v and mlockall. */
    const size_t exact = pa_round_up(size, pa_page_size);
    const size_t ahead = pa_round_up(size + PA_MIN(region->mapped / 8, MAX_STEP), MIN_STEP);

    return grow_to(region, PA_MIN(ahead, region->limit)) || grow_to(region, exact);
}

void pa_region_shrink(struct pa_region *region, size_t size)
{
    if (size >= region->mapped)
        return;
    region->pending = region->mapped;
    PA_KEEP_ORDER();
    region->mapped = size;
    pa_os_unmap(region->base + size, region->pending - size);
    region->pending = 0;
}
