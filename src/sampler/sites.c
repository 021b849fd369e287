#include "sampler/sites.h"

#include "sampler/frames.h"
#include "sampler/modules.h"
#include "sampler/store.h"
#include "telemetry/segment.h"

/* A stack that finds no room keeps its caller, and one Python frame. */
enum { SHORTEST_STACK = 2 };

/* How many sites a new stack looks at for one to replace, once the tables are full. */
enum { VICTIM_SEARCH = 64 };

/* `place` and `tally` hold only while `generation` is the table's. */
struct site {
    uint64_t key;         /* A hash of its stack and class, too long for two to share. */
    uint32_t first_frame; /* In `stacks`. */
    uint16_t depth;
    uint16_t room; /* For frames, here and in the segment. */
    uint16_t size_class;
    bool is_recent; /* Sampled since it was last looked at as a victim. */
    bool permanent; /* All its frames are in permanent modules. */
    uint32_t generation;
    uint32_t place; /* In the segment. */
    struct pa_tally tally;
};

/* An entry is filled in before it is counted, and counted before it is indexed. */
static struct {
    uint32_t generation;
    uint32_t count;
    uint32_t stacks_used;
    uint32_t next_victim;
    uint32_t published; /* Sites in the segment, and the places that their stacks take there. */
    uint32_t published_places;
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

/* Sets the site's stack, which has room for it. */
static bool set_frames(struct site *site, const uintptr_t *frames, uint32_t depth)
{
    site->depth = 0;
    site->permanent = true;
    for (uint32_t level = 0; level < depth; level++) {
        const uint32_t frame = pa_frames_find(frames[level]);

        if (frame == PA_NO_ENTRY)
            return false;
        *frame_of(site, level) = (uint16_t)frame;
        site->permanent = site->permanent && pa_modules_is_permanent(pa_frames_at(frame)->module);
    }
    site->depth = (uint16_t)depth;
    return true;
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
    if (sites.count == pa_segment_most_entries(PA_TABLE_SITES) ||
        sites.stacks_used + depth > pa_segment_most_entries(PA_TABLE_STACKS) ||
        !pa_array_ensure(&sites.array, sizeof(struct site), sites.count + 1) ||
        !pa_array_ensure(&sites.stacks, sizeof(uint16_t), sites.stacks_used + depth))
        return PA_NO_ENTRY;

    struct site *site = site_at(sites.count);

    *site = (struct site){.key = key,
                          .first_frame = sites.stacks_used,
                          .room = (uint16_t)depth,
                          .size_class = (uint16_t)size_class,
                          .generation = sites.generation - 1};
    if (!set_frames(site, frames, depth))
        return PA_NO_ENTRY;
    sites.stacks_used += depth;
    PA_KEEP_ORDER();
    return sites.count++;
}

/* Once a table is nearly full, it takes only the shortest stacks, so the last room goes far. */
static bool segment_has_room(uint32_t depth)
{
    const uint32_t most_sites = pa_segment_capacity(PA_TABLE_SITES);
    const uint32_t most_places = pa_segment_capacity(PA_TABLE_STACKS);
    const uint32_t spared = depth > SHORTEST_STACK ? most_sites / 8 : 0;

    if (sites.published + spared < most_sites &&
        sites.published_places + depth + spared <= most_places)
        return true;
    pa_segment_note_cut(depth > SHORTEST_STACK ? PA_TABLE_STACKS : PA_TABLE_SITES);
    return false;
}

static PA_COLD uint32_t add(const uintptr_t *frames, uint32_t depth, unsigned size_class,
                            uint64_t key)
{
    if ((sites.count == 0 && append(NULL, 0, 0, 0) == PA_NO_ENTRY) || !segment_has_room(depth) ||
        (depth > SHORTEST_STACK &&
         sites.count >= pa_segment_most_entries(PA_TABLE_SITES) / 8 * 7) ||
        !pa_index_reserve(&sites.by_stack))
        return PA_NO_ENTRY;

    const uint32_t number = append(frames, depth, size_class, key);

    if (number != PA_NO_ENTRY)
        pa_index_add(&sites.by_stack, (uint32_t)key, number);
    return number;
}

/* Returns how many of the site's frames found room. */
static uint16_t publish_stack(const struct site *site, uint32_t first_place)
{
    uint16_t level = 0;

    for (; level < site->depth; level++) {
        const uint32_t frame = pa_frames_publish(*frame_of(site, level));
        uint16_t *shown =
            frame == PA_NO_ENTRY ? NULL : pa_segment_entry(PA_TABLE_STACKS, first_place + level);

        if (shown == NULL)
            break;
        *shown = (uint16_t)frame;
    }
    return level;
}

/* A site with nothing live, no part in the peak, and no recent sample. Reservations count nothing
 * as live, so theirs are spared. */
static uint32_t find_victim(uint32_t depth)
{
    for (unsigned i = 0; i < VICTIM_SEARCH && sites.count > 1; i++) {
        const uint32_t number = 1 + sites.next_victim++ % (sites.count - 1);
        struct site *site = site_at(number);
        const bool was_recent = site->is_recent;

        site->is_recent = false;
        if (!was_recent && site->generation == sites.generation && site->room >= depth &&
            site->size_class != PA_SITE_RESERVATION && pa_tally_holds_nothing(&site->tally))
            return number;
    }
    return PA_NO_ENTRY;
}

/* A process that has run for months must still find room for the stack of a new leak. */
static PA_COLD uint32_t replace(const uintptr_t *frames, uint32_t depth, unsigned size_class,
                                uint64_t key)
{
    const uint32_t number = find_victim(depth);

    if (number == PA_NO_ENTRY || !pa_index_reserve(&sites.by_stack))
        return PA_NO_ENTRY;

    struct site *site = site_at(number);

    pa_tally_hand_over(&site->tally, &site_at(0)->tally);
    if (site->key != 0)
        pa_index_remove(&sites.by_stack, (uint32_t)site->key, number);
    site->key = 0;
    PA_KEEP_ORDER();
    site->size_class = (uint16_t)size_class;

    const bool is_whole = set_frames(site, frames, depth);

    site->tally.entry =
        (struct pa_site_entry){.first_frame = site->tally.entry.first_frame,
                               .depth = publish_stack(site, site->tally.entry.first_frame),
                               .size_class = site->size_class};
    *site->tally.shown = site->tally.entry;
    if (!is_whole)
        return PA_NO_ENTRY;
    PA_KEEP_ORDER();
    site->key = key;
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
    number = add(frames, depth, size_class, key);
    return number != PA_NO_ENTRY ? number : replace(frames, depth, size_class, key);
}

static void start_afresh(struct site *site, struct pa_site_entry *shown, uint16_t depth)
{
    site->tally.entry = (struct pa_site_entry){
        .first_frame = sites.published_places,
        .depth = depth,
        .size_class = site->size_class,
    };
    site->tally.past = (struct pa_past){0};
    site->room = depth;
    site->tally.shown = shown != NULL ? shown : &sites.unseen;
    *site->tally.shown = site->tally.entry;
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

    const uint16_t depth = segment_has_room(1) ? publish_stack(site, sites.published_places) : 0;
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
    if (is_shown(number)) {
        site_at(number)->is_recent = true;
        return number;
    }
    if (sites.count == 0 || !is_shown(0))
        return PA_NO_ENTRY;
    pa_segment->sites_dropped = ++sites.dropped;
    return 0;
}

uint32_t pa_sites_find(const uintptr_t *frames, uint32_t depth, unsigned size_class)
{
    const uint32_t number = find_or_add(frames, depth, size_class);

    if (PA_LIKELY(is_shown(number)))
        return pa_sites_show(number);
    pa_segment_note_cut(PA_TABLE_STACKS);

    uintptr_t shortest[SHORTEST_STACK] = {frames[0]};
    uint32_t kept = 1;

    /* In Python the caller is nearly always the interpreter, which says nothing. */
    for (uint32_t level = 1; level < depth && kept < SHORTEST_STACK; level++) {
        if (frames[level] >= PA_PYTHON_FRAME)
            shortest[kept++] = frames[level];
    }
    return pa_sites_show(find_or_add(shortest, kept, size_class));
}

uint32_t pa_sites_place(uint32_t number)
{
    return site_at(number)->place;
}

struct pa_tally *pa_sites_tally(uint32_t number)
{
    return &site_at(number)->tally;
}

void pa_sites_repair(void)
{
    pa_index_clear(&sites.by_stack);
    for (uint32_t number = 1; number < sites.count; number++) {
        if (site_at(number)->key != 0 && pa_index_reserve(&sites.by_stack))
            pa_index_add(&sites.by_stack, (uint32_t)site_at(number)->key, number);
    }
}

void pa_sites_restart(void)
{
    if (sites.count == 0)
        return;
    pa_frames_restart();
    pa_tallies_restart();
    sites.generation++;
    sites.published = 0;
    sites.published_places = 0;
    sites.dropped = 0;
}
