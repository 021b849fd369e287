#include "sampler/census.h"

#include "os/clock.h"
#include "os/memory.h"
#include "sampler/sites.h"
#include "telemetry/segment.h"
#include "util/settings.h"

enum { FIRST_SLOTS = 4096, SITE_BITS = 16, NEIGHBOURHOOD = 256 };

_Static_assert(PA_MAX_EXACT_SITES <= 1 << SITE_BITS, "a site's number must fit");

struct slot {
    uintptr_t block; /* 0 in a vacant slot. */
    uint64_t site : SITE_BITS;
    uint64_t is_watched : 1;
    uint64_t size : 63 - SITE_BITS;
};

/* A hash table with linear probing, at most five eighths full. Unlike the sampler's other tables
 * it has no bound, so it has a mapping of its own. */
static struct table {
    struct slot *slots;
    size_t size; /* 0, or a power of two. */
    size_t count;
} census;

uint64_t pa_census_era = 1;

/* Blocks are often allocated and freed beside each other, so neighbours share cache lines here. */
static size_t home_of(const struct table *table, uintptr_t block)
{
    const size_t start = (block / NEIGHBOURHOOD * UINT64_C(0x9e3779b97f4a7c15)) >>
                         (64 - pa_highest_bit(table->size));

    return (start + block % NEIGHBOURHOOD / 32) & (table->size - 1);
}

/* The block's slot, or the vacant one that it would take. */
static size_t find(const struct table *table, uintptr_t block)
{
    size_t place = home_of(table, block);

    while (table->slots[place].block != 0 && table->slots[place].block != block)
        place = (place + 1) & (table->size - 1);
    return place;
}

/* A child that is forked meanwhile must unmap only what is still the table's. */
static void replace_table(struct table next)
{
    const struct table old = census;

    census.size = 0;
    PA_KEEP_ORDER();
    census.slots = next.slots;
    census.count = next.count;
    PA_KEEP_ORDER();
    census.size = next.size;
    if (old.size != 0)
        pa_os_unmap(old.slots, old.size * sizeof(struct slot));
}

static PA_COLD bool grow(void)
{
    const size_t size = PA_MAX(2 * census.size, FIRST_SLOTS);
    const struct table bigger = {pa_os_map(size * sizeof(struct slot)), size, census.count};

    if (bigger.slots == NULL)
        return false;
    pa_os_claim(bigger.slots, size * sizeof(struct slot));
    for (size_t i = 0; i < census.size; i++) {
        if (census.slots[i].block != 0)
            bigger.slots[find(&bigger, census.slots[i].block)] = census.slots[i];
    }
    replace_table(bigger);
    return true;
}

static size_t uncount(struct slot slot)
{
    pa_tally_remove_block(pa_sites_tally(slot.site), slot.size);
    pa_census_era += slot.is_watched;
    census.count--;
    return slot.size;
}

bool pa_census_watch(const void *block)
{
    struct slot *slot = census.count != 0 ? &census.slots[find(&census, (uintptr_t)block)] : NULL;

    if (slot == NULL || slot->block == 0)
        return false;
    slot->is_watched = 1;
    return true;
}

bool pa_census_add(const void *block, size_t size, uint32_t site)
{
    if (census.count >= census.size / 8 * 5 && !grow())
        return false;

    struct slot *slot = &census.slots[find(&census, (uintptr_t)block)];

    /* Its last owner has freed it behind our back. */
    if (slot->block != 0)
        uncount(*slot);
    *slot = (struct slot){(uintptr_t)block, (uint16_t)site, 0,
                          size & ((UINT64_C(1) << (63 - SITE_BITS)) - 1)};
    census.count++;
    pa_tally_add_block(pa_sites_tally(site), size, pa_clock_now());
    return true;
}

size_t pa_census_remove(const void *block)
{
    if (census.count == 0)
        return 0;

    const size_t mask = census.size - 1;
    size_t hole = find(&census, (uintptr_t)block);

    if (census.slots[hole].block == 0)
        return 0;

    const size_t size = uncount(census.slots[hole]);

    /* Later blocks move back into the hole, unless that is before their home. */
    for (size_t next = (hole + 1) & mask; census.slots[next].block != 0; next = (next + 1) & mask) {
        if (((next - home_of(&census, census.slots[next].block)) & mask) >=
            ((next - hole) & mask)) {
            census.slots[hole] = census.slots[next];
            hole = next;
        }
    }
    census.slots[hole].block = 0;
    return size;
}

void pa_census_restart(void)
{
    if (census.size != 0 || census.count != 0)
        replace_table((struct table){0});
    if (pa_settings.exact)
        pa_census_era++;
}
