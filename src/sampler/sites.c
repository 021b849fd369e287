#include "sampler/sites.h"

#include "sampler/modules.h"
#include "sampler/store.h"
#include "telemetry/segment.h"

enum {
    FIRST_HISTORY_SHIFT = 26, /* 67 ms a step, for the first second. */
    /* Past these, new stacks are cut to their caller, so the last room goes a long way. */
    ROOMY_SITES = PA_MAX_SITES / 8 * 7,
    ROOMY_FRAMES = PA_MAX_FRAMES - PA_MAX_SITES,
};

/* The figures in `entry`, and `shown`, hold only while `generation` is the table's. */
struct site {
    struct pa_site_entry *shown; /* Its copy in the segment, which is never read. */
    uint32_t generation;
    bool permanent; /* All its frames are in permanent modules. */
    struct pa_site_entry entry;
};

/* An entry is filled in before it is counted, and counted before it is indexed. */
static struct {
    uint32_t generation;
    uint32_t count;
    uint32_t frame_count;
    uint64_t live_bytes;
    uint64_t peak_bytes;
    uint64_t peak_number;
    uint64_t dropped;
    struct pa_index by_stack;
    struct pa_array array;
    struct pa_array frames;
    struct pa_site_entry unseen; /* Stands in where the segment has no entry. */
} sites;

static struct site *site_at(uint32_t number)
{
    return pa_array_at(&sites.array, sizeof(struct site), number);
}

static struct pa_frame_entry *frame_at(uint32_t number)
{
    return pa_array_at(&sites.frames, sizeof(struct pa_frame_entry), number);
}

/* A return address may be the first one past its function, or even past its module. */
static uint32_t module_of(uintptr_t return_address)
{
    return pa_modules_find(return_address - 1);
}

/* Whether the site's addresses still mean the code that they meant when it was added. */
static PA_NOINLINE bool has_same_modules(const struct site *site)
{
    uint32_t checked = PA_NO_MODULE;

    for (uint32_t i = 0; i < site->entry.depth; i++) {
        const struct pa_frame_entry *frame = frame_at(site->entry.first_frame + i);

        if (pa_modules_is_permanent(frame->module) ||
            (frame->module == checked && checked != PA_NO_MODULE))
            continue;
        if (module_of(frame->address) != frame->module)
            return false;
        checked = frame->module;
    }
    return true;
}

static bool matches(const struct site *site, const uintptr_t *frames, uint32_t depth,
                    unsigned size_class)
{
    if (site->entry.depth != depth || site->entry.size_class != size_class)
        return false;
    for (uint32_t i = 0; i < depth; i++) {
        if (frame_at(site->entry.first_frame + i)->address != frames[i])
            return false;
    }
    return site->permanent || has_same_modules(site);
}

static uint32_t append(const uintptr_t *frames, uint32_t depth, unsigned size_class)
{
    if (sites.count == PA_MAX_SITES || sites.frame_count + depth > PA_MAX_FRAMES ||
        !pa_array_ensure(&sites.array, sizeof(struct site), sites.count + 1) ||
        !pa_array_ensure(&sites.frames, sizeof(struct pa_frame_entry), sites.frame_count + depth))
        return PA_NO_ENTRY;

    struct site *site = site_at(sites.count);

    site->generation = sites.generation - 1;
    site->permanent = true;
    site->entry.first_frame = sites.frame_count;
    site->entry.depth = (uint16_t)depth;
    site->entry.size_class = (uint16_t)size_class;
    for (uint32_t i = 0; i < depth; i++) {
        struct pa_frame_entry *frame = frame_at(sites.frame_count + i);

        frame->address = frames[i];
        frame->module = module_of(frames[i]);
        site->permanent = site->permanent && pa_modules_is_permanent(frame->module);
    }
    sites.frame_count += depth;
    PA_KEEP_ORDER();
    return sites.count++;
}

static PA_COLD uint32_t add(const uintptr_t *frames, uint32_t depth, unsigned size_class,
                            uint32_t hash)
{
    if ((sites.count == 0 && append(NULL, 0, 0) == PA_NO_ENTRY) ||
        (depth > 1 && (sites.count >= ROOMY_SITES || sites.frame_count >= ROOMY_FRAMES)) ||
        !pa_index_reserve(&sites.by_stack))
        return PA_NO_ENTRY;

    const uint32_t number = append(frames, depth, size_class);

    if (number != PA_NO_ENTRY)
        pa_index_add(&sites.by_stack, hash, number);
    return number;
}

static uint32_t find_or_add(const uintptr_t *frames, uint32_t depth, unsigned size_class)
{
    uint64_t key = size_class;

    for (uint32_t i = 0; i < depth; i++)
        key = (key << 7 | key >> 57) * 9 + frames[i];

    const uint32_t hash = pa_index_hash(key);
    uint32_t cursor = hash;
    uint32_t number;

    while ((number = pa_index_next(&sites.by_stack, hash, &cursor)) != PA_NO_ENTRY) {
        if (matches(site_at(number), frames, depth, size_class))
            return number;
    }
    return add(frames, depth, size_class, hash);
}

uint32_t pa_sites_find(const struct pa_stack *stack, unsigned size_class)
{
    uint32_t number = find_or_add(stack->frames, stack->depth, size_class);

    if (PA_LIKELY(number != PA_NO_ENTRY))
        return number;
    if (stack->depth > 1)
        number = find_or_add(stack->frames, 1, size_class);
    if (number != PA_NO_ENTRY || sites.count == 0)
        return number;
    pa_segment->sites_dropped = ++sites.dropped;
    return 0;
}

static PA_COLD void publish_afresh(struct site *site, uint32_t number)
{
    site->entry = (struct pa_site_entry){
        .first_frame = site->entry.first_frame,
        .depth = site->entry.depth,
        .size_class = site->entry.size_class,
        .history_shift = FIRST_HISTORY_SHIFT,
    };
    for (uint32_t i = 0; i < site->entry.depth; i++) {
        const uint32_t frame = site->entry.first_frame + i;
        struct pa_frame_entry *shown = pa_segment_entry(PA_TABLE_FRAMES, frame);

        if (shown != NULL)
            *shown = *frame_at(frame);
    }
    site->shown = pa_segment_entry(PA_TABLE_SITES, number);
    if (site->shown == NULL)
        site->shown = &sites.unseen;
    *site->shown = site->entry;
    site->generation = sites.generation;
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

    if (PA_UNLIKELY(site->generation != sites.generation))
        publish_afresh(site, number);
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
    sites.generation++;
    sites.live_bytes = 0;
    sites.peak_bytes = 0;
    sites.peak_number = 0;
    sites.dropped = 0;
}
