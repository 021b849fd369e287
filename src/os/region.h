/* Regions: ranges of addresses that grow in place, so that tables never move and one comparison
 * tells whose a pointer is. They lie in one zone, far from where the kernel puts mappings, and
 * nothing is reserved ahead: a region that meets a stranger's mapping just stops growing. */
#ifndef PYARENA_OS_REGION_H
#define PYARENA_OS_REGION_H

#include "os/compiler.h"

/* mapped <= limit. Its user's lock guards a region. */
struct pa_region {
    char *base;
    size_t mapped;
    size_t limit;
    size_t pending; /* While the mapping changes, how far it may reach; otherwise 0. */
};

/* Picks the zone, at a random place. Start-up only. */
void pa_zone_init(uint64_t random);

/* Gives a region the zone's next `limit` addresses, or those that are left, aligned for huge pages.
 * Maps nothing. Start-up only. */
void pa_region_init(struct pa_region *region, size_t limit);

bool pa_region_grow(struct pa_region *region, size_t size);

/* Sees that the first `size` bytes are mapped. New ones are zero. */
PA_INLINE bool pa_region_ensure(struct pa_region *region, size_t size)
{
    return size <= region->mapped || pa_region_grow(region, size);
}

/* Unmaps all but the first `size` bytes, which are whole pages. */
void pa_region_shrink(struct pa_region *region, size_t size);

#endif
