#include "sampler/sites.h"

#include "sampler/frames.h"
#include "sampler/modules.h"
#include "sampler/store.h"
#include "telemetry/segment.h"

enum { FIRST_HISTORY_SHIFT = 26 }; /* 67 ms a step, for the first second. */

/* `shown`, `place` and `entry` hold only while `generation` is the table's. */
struct site {
    uint64_t key;         /* A hash of its stack and class, too long for two to share. */
    uint32_t first_frame; /* In `stacks`. */
    uint16_t depth;
    uint16_t size_class;
    bool permanent; /* All its frames are in permanent modules. */
    uint32_t generation;
    uint32_t place;              /* In the segment. */
    struct pa_site_entry *shown; /* Its copy there, which is never read. */
    struct pa_site_entry entry;
};

/* An entry is filled in before it is counted, and counted before it is indexed. */
static struct {
    uint32_t generation;
    uint32_t count;
    uint32_t stacks_used;
    uint32_t published; /* Sites in the segment, and the places that their stacks take there. */
    uint32_t published_places;
    uint64_t live_bytes;
    uint64_t peak_bytes;
    uint64_t peak_number;
    uint64_t dropped;
    struct pa_index by_stack;
    struct pa_array array;
    struct pa_array stacks;      /* Of frames' numbers. */
    struct pa_site_entry unseen; /* Stands in where the segment has no entry. */
} sites;

static struct site *site_at(uint32_t number)
{
    return pa_array_at(&sites.array, sizeof(struct site), number);
}

static uint16_t *frame_of(const struct site *site, uint32_t level)
{
    return pa_array_at(&sites.stacks, sizeof(uint16_t), site->first_frame + level);
}

/* Whether the site's addresses still mean the code that they meant when it was added. */
static PA_NOINLINE bool has_same_modules(const struct site *site)
{
    uint32_t checked = PA_NO_MODULE;

    for (uint32_t level = 0; level < site->depth; level++) {
        const struct pa_frame_entry *frame = pa_frames_at(*frame_of(site, level));

        if (pa_modules_is_permanent(frame->module) ||
            (frame->module == checked && checked != PA_NO_MODULE))
            continue;
        if (pa_frames_module_of(frame->address) != frame->module)
            return false;
        checked = frame->module;
    }
    return true;
}

static uint32_t append(const uintptr_t *frames, uint32_t depth, unsigned size_class, uint64_t key)
{
    if (sites.count == PA_MAX_SITES || sites.stacks_used + depth > PA_MAX_STACK_PLACES ||
        !pa_array_ensure(&sites.array, sizeof(struct site), sites.count + 1) ||
        !pa_array_ensure(&sites.stacks, sizeof(uint16_t), sites.stacks_used + depth))
        return PA_NO_ENTRY;

    struct site *site = site_at(sites.count);

    *site = (struct site){.key = key,
                          .first_frame = sites.stacks_used,
                          .depth = (uint16_t)depth,
                          .size_class = (uint16_t)size_class,
                          .permanent = true,
                          .generation = sites.generation - 1};
    for (uint32_t level = 0; level < depth; level++) {
        const uint32_t frame = pa_frames_find(frames[level]);

        if (frame == PA_NO_ENTRY)
            return PA_NO_ENTRY;
        *frame_of(site, level) = (uint16_t)frame;
        site->permanent = site->permanent && pa_modules_is_permanent(pa_frames_at(frame)->module);
    }
    sites.stacks_used += depth;
    PA_KEEP_ORDER();
    return sites.count++;
}

/* Once a table is nearly full, new stacks are cut to their caller, so the last room goes far. */
static bool segment_has_room(uint32_t depth)
{
    const uint32_t most_sites = pa_segment_capacity(PA_TABLE_SITES);
    const uint32_t most_places = pa_segment_capacity(PA_TABLE_STACKS);
    const uint32_t spared = depth > 1 ? most_sites / 8 : 0;

    if (sites.published + spared < most_sites &&
        sites.published_places + depth + spared <= most_places)
        return true;
    pa_segment_note_cut(depth > 1 ? PA_TABLE_STACKS : PA_TABLE_SITES);
    return false;
}

static PA_COLD uint32_t add(const uintptr_t *frames, uint32_t depth, unsigned size_class,
                            uint64_t key)
{
    if ((sites.count == 0 && append(NULL, 0, 0, 0) == PA_NO_ENTRY) || !segment_has_room(depth) ||
        (depth > 1 && sites.count >= PA_MAX_SITES / 8 * 7) || !pa_index_reserve(&sites.by_stack))
        return PA_NO_ENTRY;

    const uint32_t number = append(frames, depth, size_class, key);

    if (number != PA_NO_ENTRY)
        pa_index_add(&sites.by_stack, (uint32_t)key, number);
    return number;
}

static uint32_t find_or_add(const uintptr_t *frames, uint32_t depth, unsigned size_class)
{
    uint64_t key = size_class;

    for (uint32_t level = 0; level < depth; level++) {
        key = (key + frames[level]) * UINT64_C(0x9e3779b97f4a7c15);
        key ^= key >> 29;
    }

    uint32_t cursor = (uint32_t)key;
    uint32_t number;

    while ((number = pa_index_next(&sites.by_stack, (uint32_t)key, &cursor)) != PA_NO_ENTRY) {
        const struct site *site = site_at(number);

        if (site->key == key && site->size_class == size_class &&
            (site->permanent || has_same_modules(site)))
            return number;
    }
    return add(frames, depth, size_class, key);
}

/* Returns how many of the site's frames found room. */
static uint16_t publish_stack(const struct site *site)
{
    uint16_t level = 0;

    for (; level < site->depth; level++) {
        const uint32_t frame = pa_frames_publish(*frame_of(site, level));
        uint16_t *shown = frame == PA_NO_ENTRY
                              ? NULL
                              : pa_segment_entry(PA_TABLE_STACKS, sites.published_places + level);

        if (shown == NULL)
            break;
        *shown = (uint16_t)frame;
    }
    return level;
}

static void start_afresh(struct site *site, struct pa_site_entry *shown, uint16_t depth)
{
    site->entry = (struct pa_site_entry){
        .first_frame = sites.published_places,
        .depth = depth,
        .size_class = site->size_class,
        .history_shift = FIRST_HISTORY_SHIFT,
    };
    site->shown = shown != NULL ? shown : &sites.unseen;
    *site->shown = site->entry;
    site->generation = sites.generation;
    site->place = sites.published++;
    sites.published_places += depth;
}

/* Says whether the site is in the segment now. Site 0 counts as there in any case. */
static PA_COLD bool publish(struct site *site)
{
    if (sites.published == 0)
        start_afresh(site_at(0), pa_segment_entry(PA_TABLE_SITES, 0), 0);
    if (site == site_at(0))
        return true;

    const uint16_t depth = segment_has_room(1) ? publish_stack(site) : 0;
    struct pa_site_entry *shown =
        depth != 0 ? pa_segment_entry(PA_TABLE_SITES, sites.published) : NULL;

    if (shown != NULL)
        start_afresh(site, shown, depth);
    return shown != NULL;
}

PA_INLINE bool is_shown(uint32_t number)
{
    return number != PA_NO_ENTRY &&
           (PA_LIKELY(site_at(number)->generation == sites.generation) || publish(site_at(number)));
}

uint32_t pa_sites_show(uint32_t number)
{
    if (is_shown(number))
        return number;
    if (sites.count == 0 || !is_shown(0))
        return PA_NO_ENTRY;
    pa_segment->sites_dropped = ++sites.dropped;
    return 0;
}

uint32_t pa_sites_find(const struct pa_stack *stack, unsigned size_class)
{
    const uint32_t number = find_or_add(stack->frames, stack->depth, size_class);

    if (PA_LIKELY(is_shown(number)))
        return number;
    return pa_sites_show(find_or_add(stack->frames, 1, size_class));
}

uint32_t pa_sites_place(uint32_t number)
{
    return site_at(number)->place;
}

/* Records what the site has held at each step since it last changed. */
static PA_NOINLINE void extend_history(struct site *site, uint64_t time)
{
    struct pa_site_entry *entry = &site->entry;

    while (time >> entry->history_shift > PA_SITE_HISTORY) {
        entry->history_shift++;
        entry->history_count /= 2;
        for (uint32_t i = 0; i < entry->history_count; i++)
            entry->history[i] = entry->history[2 * i + 1];
    }
    while (entry->history_count < time >> entry->history_shift)
        entry->history[entry->history_count++] = entry->live_bytes;
    *site->shown = *entry;
}

/* `change` wraps around to subtract. */
static void change_live_bytes(struct site *site, uint64_t change, uint64_t now)
{
    struct pa_site_entry *entry = &site->entry;
    struct pa_site_entry *shown = site->shown;
    const uint64_t time = pa_segment_time(now);

    if (PA_UNLIKELY(time >> entry->history_shift > entry->history_count))
        extend_history(site, time);
    if (entry->peak_number != sites.peak_number) {
        shown->peak_bytes = entry->peak_bytes = entry->live_bytes;
        shown->peak_number = entry->peak_number = sites.peak_number;
    }
    shown->live_bytes = entry->live_bytes += change;
    sites.live_bytes += change;
    if (sites.live_bytes > sites.peak_bytes) {
        sites.peak_bytes = sites.live_bytes;
        pa_segment->peak_number = ++sites.peak_number;
        pa_segment->peak_ns = time;
    }
}

void pa_sites_count(uint32_t number, uint64_t bytes, uint64_t blocks, uint64_t live_bytes,
                    uint64_t now)
{
    struct site *site = site_at(number);

    site->shown->samples = ++site->entry.samples;
    site->shown->alloc_bytes = site->entry.alloc_bytes += bytes;
    site->shown->alloc_blocks = site->entry.alloc_blocks += blocks;
    change_live_bytes(site, live_bytes, now);
}

void pa_sites_reweigh(uint32_t number, uint64_t old_weight, uint64_t new_weight, uint64_t now)
{
    change_live_bytes(site_at(number), new_weight - old_weight, now);
}

void pa_sites_restart(void)
{
    if (sites.count == 0)
        return;
    pa_frames_restart();
    sites.generation++;
    sites.published = 0;
    sites.published_places = 0;
    sites.live_bytes = 0;
    sites.peak_bytes = 0;
    sites.peak_number = 0;
    sites.dropped = 0;
}
