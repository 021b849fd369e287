#include "compute/family.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "read/process.h"
#include "read/site_tables.h"

enum { DEEPEST = 64 };

static size_t find_parent(struct watch *const *members, size_t count, size_t child)
{
    const struct watch *watch = members[child];
    const bool is_here = watch->reading.seen.parent_pid != 0;
    uint32_t pid = is_here ? watch->reading.seen.parent_pid : watch->identity.parent_pid;

    for (int steps = 0; pid != 0 && steps < DEEPEST; steps++) {
        for (size_t i = 0; i < count; i++) {
            const struct identity *identity = &members[i]->identity;

            if (i != child && identity->pid == pid &&
                (identity->state == PROCESS_RUNNING) == is_here)
                return i;
        }
        pid = is_here && pid != 1 ? process_parent(pid) : 0;
    }
    return count;
}

/* The first from `start` on that is a child of that parent, or `count`. */
static size_t next_child(const size_t *parents, size_t count, size_t parent, size_t start)
{
    while (start < count && parents[start] != parent)
        start++;
    return start;
}

/* Segments can claim any parents, even in a ring. */
static void cut_long_chains(size_t *parents, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int depth = 0;

        for (size_t above = parents[i]; above != count && depth < DEEPEST; above = parents[above])
            depth++;
        parents[i] = depth < DEEPEST ? parents[i] : count;
    }
}

struct relative *family_arrange(struct watch *const *members, size_t count)
{
    struct relative *relatives = must_have(calloc(count + 1, sizeof *relatives));
    size_t *parents = must_have(calloc(count + 1, sizeof *parents));
    struct relative place = {0};
    size_t placed = 0;
    size_t parent = count;
    size_t start = 0;

    for (size_t i = 0; i < count; i++)
        parents[i] = find_parent(members, count, i);
    cut_long_chains(parents, count);
    while (placed < count) {
        const size_t child = next_child(parents, count, parent, start);

        if (child == count) {
            start = parent + 1;
            parent = parents[parent];
            place.depth--;
            continue;
        }

        const uint64_t bit = place.depth > 0 ? UINT64_C(1) << (place.depth - 1) % 64 : 0;

        place.branches &= ~bit;
        place.branches |= next_child(parents, count, parent, child + 1) < count ? bit : 0;
        place.watch = members[child];
        relatives[placed++] = place;
        place.depth++;
        parent = child;
        start = 0;
    }
    free(parents);
    return relatives;
}

struct relative *family_line_up(struct watch *const *members, size_t count)
{
    struct relative *relatives = must_have(calloc(count + 1, sizeof *relatives));

    for (size_t i = 0; i < count; i++)
        relatives[i].watch = members[i];
    return relatives;
}

void family_draw_branch(char *text, size_t size, const struct relative *relative,
                        const char *const pieces[4])
{
    const unsigned shown = (unsigned)smaller(relative->depth, 8);

    *text = '\0';
    for (unsigned level = 0; level < shown; level++)
        snprintf(text + strlen(text), size - strlen(text), "%s",
                 pieces[2U * (level + 1 == shown) + (relative->branches >> level & 1)]);
}

struct holding {
    uint64_t address;
    uint64_t size;
    uint32_t relative;
    uint32_t index;
};

static int by_block(const void *left, const void *right)
{
    const struct holding *a = left;
    const struct holding *b = right;

    if (a->address != b->address)
        return COMPARE(a->address, b->address);
    return a->size != b->size ? COMPARE(a->size, b->size) : COMPARE(a->relative, b->relative);
}

/* Each process may have touched another part of what they share. */
static void keep_most_resident(struct reading *reading, uint32_t index, uint32_t resident)
{
    struct pa_sample_entry sample;

    if (sample_entry(reading, index, &sample) && resident > sample.resident)
        site_table_write(reading, PA_TABLE_SAMPLES, index,
                         offsetof(struct pa_sample_entry, resident), &resident, sizeof resident);
}

static void drop_if_inherited(const struct relative *relatives, struct holding copy,
                              struct holding original)
{
    struct reading *reading = &relatives[copy.relative].watch->reading;
    const uint32_t index = copy.index;
    const uint64_t vacant = 0;
    struct pa_sample_entry sample;
    struct pa_site_entry site;

    if (!sample_entry(reading, index, &sample) || sample.time_ns != 0)
        return;
    keep_most_resident(&relatives[original.relative].watch->reading, original.index,
                       sample.resident);
    site_table_write(reading, PA_TABLE_SAMPLES, index, 0, &vacant, sizeof vacant);
    site_entry(reading, sample.site, &site);
    /* Neither of these counted it. */
    if (site.size_class == PA_SITE_RESERVATION ||
        (reading_is_exact(reading) && site.size_class <= PA_SITE_LARGE))
        return;
    site.samples = excess(site.samples, 1);
    site.alloc_bytes = excess(site.alloc_bytes, sample.weight);
    site.alloc_blocks = excess(site.alloc_blocks, sample.weight / sample.size);
    site.live_bytes = excess(site.live_bytes, sample.weight);
    site.peak_bytes = excess(site.peak_bytes, sample.weight);
    site_table_write(reading, PA_TABLE_SITES, sample.site, 0, &site,
                     offsetof(struct pa_site_entry, past));
}

void family_count_inherited_once(const struct relative *relatives, size_t count)
{
    struct pa_sample_entry sample;
    struct buffer all = {0};

    for (uint32_t number = 0; number < count; number++) {
        const struct reading *reading = &relatives[number].watch->reading;

        for (uint32_t i = 0; i < reading_count(reading, PA_TABLE_SAMPLES); i++) {
            if (sample_entry(reading, i, &sample))
                buffer_append(&all, &(struct holding){sample.address, sample.size, number, i},
                              sizeof(struct holding));
        }
    }

    struct holding *holdings = (struct holding *)(void *)all.data;
    const size_t held = all.size / sizeof *holdings;

    if (held > 0)
        qsort(holdings, held, sizeof *holdings, by_block);
    for (size_t i = 1, first = 0; i < held; i++) {
        if (holdings[i].address == holdings[first].address &&
            holdings[i].size == holdings[first].size)
            drop_if_inherited(relatives, holdings[i], holdings[first]);
        else
            first = i;
    }
    buffer_free(&all);
}
