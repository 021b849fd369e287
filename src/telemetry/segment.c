#include "telemetry/segment.h"

#include <string.h>
#include <sys/resource.h>

#include "os/clock.h"
#include "os/lock.h"
#include "os/memory.h"
#include "os/region.h"
#include "os/syscall.h"
#include "telemetry/allowance.h"
#include "telemetry/segment_file.h"
#include "util/settings.h"

/* The first sections are small enough for a short-lived process to need two pages in all.
 *
 * The counters may take the whole allowance. Every other table has a share of what lies beyond the
 * least allowance, and those shares leave some over, so history and depth give way first. */
static const struct table_shape {
    uint32_t entry_size;
    uint32_t first_count;
    uint32_t capacity;
    uint32_t share;      /* In 64ths, or 0 for a table of counters. */
    uint32_t sure_count; /* Entries that fit in the least allowance. */
} shapes[PA_TABLE_COUNT] = {
    [PA_TABLE_HEAPS] = {sizeof(struct pa_heap_entry), 2, PA_MAX_HEAPS, 0, 2},
    [PA_TABLE_ARENAS] = {sizeof(struct pa_arena_entry), 2, PA_MAX_ARENAS, 0, 2},
    [PA_TABLE_COLLECTOR] = {sizeof(struct pa_generation_entry), 4, 4, 0, 4},
    [PA_TABLE_SNAPSHOTS] = {sizeof(struct pa_snapshot_record), 2, PA_SNAPSHOT_SLOTS, 2, 2},
    [PA_TABLE_EVENTS] = {sizeof(struct pa_event_record), 8, PA_EVENT_SLOTS, 2, 8},
    [PA_TABLE_SECONDS] = {sizeof(struct pa_trend_record), 2, PA_TREND_SLOTS, 6, 0},
    [PA_TABLE_MINUTES] = {sizeof(struct pa_trend_record), 2, PA_TREND_SLOTS, 4, 0},
    [PA_TABLE_SITES] = {sizeof(struct pa_site_entry), 8, PA_MAX_SITES, 6, 0},
    [PA_TABLE_STACKS] = {sizeof(uint16_t), 32, PA_MAX_STACK_PLACES, 7, 0},
    [PA_TABLE_FRAMES] = {sizeof(struct pa_frame_entry), 16, PA_MAX_FRAMES, 4, 0},
    [PA_TABLE_SAMPLES] = {sizeof(struct pa_sample_entry), 16, PA_MAX_SAMPLES, 8, 0},
    [PA_TABLE_MODULES] = {sizeof(struct pa_module_entry), 2, PA_MAX_MODULES, 8, 0},
    [PA_TABLE_TEXT] = {1, 256, PA_MAX_TEXT, 4, 0},
    [PA_TABLE_PASTS] = {sizeof(struct pa_past_entry), 2, PA_MAX_PASTS, 4, 0},
};

/* The writer's own copy of the directory: any process of this user could scribble on the file.
 * used <= claimed <= file.size. `lock` guards it all; `counts`, `capacities` and `cut_tables` may
 * be read without it, and `offsets` of the entries that a count covers. */
static struct {
    struct pa_lock lock;
    struct pa_region region;
    struct pa_segment_file file;
    size_t claimed;
    size_t used;
    bool exists;
    bool sandboxed;
    uint32_t lasting_flags; /* Those that children inherit. */
    uint64_t start;
    uint32_t cut_tables;
    uint32_t counts[PA_TABLE_COUNT];
    uint32_t capacities[PA_TABLE_COUNT];
    uint32_t offsets[PA_TABLE_COUNT][PA_TABLE_SECTIONS];
    struct pa_identity identity;
} segment;

static struct pa_segment_header stand_in;
struct pa_segment_header *pa_segment = &stand_in;

void pa_segment_init(char *const *arguments)
{
    pa_region_init(&segment.region, PA_SEGMENT_MAX_SIZE);
    pa_identity_name(&segment.identity, arguments);
    segment.start = pa_clock_now();
}

static bool claim(size_t size)
{
    struct pa_region *region = &segment.region;

    size = pa_round_up(size, pa_page_size);
    if (size <= segment.claimed)
        return true;
    if (size > segment.file.size)
        return false;
    if (size > region->mapped) {
        region->pending = size;
        if (pa_os_extend(region->base, region->mapped, size))
            region->mapped = size;
        PA_KEEP_ORDER();
        region->pending = 0;
    }
    if (size > region->mapped ||
        !pa_os_claim(region->base + segment.claimed, size - segment.claimed))
        return false;
    segment.claimed = size;
    return true;
}

uint32_t pa_segment_most_entries(enum pa_table_id table)
{
    if (pa_settings.exact && table == PA_TABLE_SITES)
        return PA_MAX_EXACT_SITES;
    if (pa_settings.exact && table == PA_TABLE_STACKS)
        return PA_MAX_EXACT_STACK_PLACES;
    return shapes[table].capacity;
}

static uint32_t capacity_within_share(enum pa_table_id table)
{
    const struct table_shape *shape = &shapes[table];
    const size_t bytes = (segment.file.size - PA_LEAST_ALLOWANCE) / 64 * shape->share;
    const size_t entries = shape->share != 0 ? bytes / shape->entry_size : SIZE_MAX / 2;

    return (uint32_t)PA_MIN(shape->sure_count + entries, pa_segment_most_entries(table));
}

static void set_capacity(enum pa_table_id table, uint32_t capacity)
{
    PA_POKE(segment.capacities[table], capacity);
    pa_segment->tables[table].capacity = capacity;
}

/* The last section may be short. A table that finds no room ends there, so that a full disk costs
 * nothing more. */
static bool add_section(enum pa_table_id table, uint32_t section)
{
    const struct table_shape *shape = &shapes[table];
    const uint32_t start = (uint32_t)pa_table_section_start(shape->first_count, section);
    const size_t room = (segment.file.size - segment.used) / shape->entry_size;
    const uint32_t whole = PA_MAX(start, shape->first_count);
    uint32_t entries = (uint32_t)PA_MIN(PA_MIN(whole, segment.capacities[table] - start), room);
    const size_t end =
        segment.used + pa_round_up((size_t)entries * shape->entry_size, PA_CACHE_LINE);

    if (!claim(end))
        entries = 0;
    if (entries < whole)
        set_capacity(table, start + entries);
    if (entries == 0)
        return false;
    segment.offsets[table][section] = (uint32_t)segment.used;
    pa_segment->tables[table].section_offsets[section] = (uint32_t)segment.used;
    segment.used = end;
    return true;
}

static void write_header(struct pa_segment_header *header, size_t pool_size, const void *arena_base)
{
    header->version = PA_SEGMENT_VERSION;
    header->header_size = sizeof *header;
    header->state = PA_SEGMENT_RUNNING;
    header->flags = segment.lasting_flags | (pa_settings.debug ? PA_SEGMENT_DEBUG : 0) |
                    (pa_settings.keep_pid == segment.identity.pid ? PA_SEGMENT_KEPT : 0);
    header->flags |= segment.file.is_locked ? 0 : PA_SEGMENT_UNLOCKED;
    header->allowance = (uint32_t)segment.file.size;
    header->pool_size = (uint32_t)pool_size;
    header->page_size = (uint32_t)pa_page_size;
    header->arena_base = (uintptr_t)arena_base;
    header->tables_base = (uintptr_t)segment.region.base;
    header->start_monotonic_ns = segment.start;
    header->start_realtime_ns =
        pa_clock_read(CLOCK_REALTIME_COARSE) - pa_segment_time(pa_clock_now());
    header->sample_interval = pa_settings.sample_interval;
    header->stack_depth = 1;
    pa_identity_publish(&segment.identity, header);
    for (enum pa_table_id table = 0; table < PA_TABLE_COUNT; table++) {
        header->tables[table].entry_size = shapes[table].entry_size;
        header->tables[table].first_count = shapes[table].first_count;
        set_capacity(table, capacity_within_share(table));
    }
    /* Now, before other counters can take their room. */
    add_section(PA_TABLE_HEAPS, 0);
    add_section(PA_TABLE_ARENAS, 0);
    add_section(PA_TABLE_SNAPSHOTS, 0);
    /* Release: a reader that finds the magic finds the rest of the header. */
    __atomic_store_n(&header->magic, PA_SEGMENT_MAGIC, __ATOMIC_RELEASE);
}

void pa_segment_open(size_t pool_size, const void *arena_base)
{
    if (!pa_settings.stats || segment.sandboxed)
        return;
    pa_identity_read(&segment.identity);
    if (!pa_segment_file_create(&segment.file, &segment.identity, &segment.region))
        return;
    segment.used = pa_round_up(sizeof(struct pa_segment_header), PA_CACHE_LINE);
    if (!claim(PA_LEAST_ALLOWANCE)) {
        pa_segment_file_remove(&segment.file);
        pa_segment_detach();
        return;
    }
    segment.exists = true;
    pa_segment = (struct pa_segment_header *)segment.region.base;
    write_header(pa_segment, pool_size, arena_base);
    if (pa_settings_are_of_a_run())
        pa_segment_file_link(&segment.file, pa_settings.run_directory);
}

void pa_segment_detach(void)
{
    struct pa_region *region = &segment.region;

    /* The mapping may have been extended, and that not yet recorded. */
    region->mapped = PA_MAX(region->mapped, region->pending);
    if (region->mapped != 0)
        pa_os_replace(region->base, region->mapped, -1);
    pa_segment = &stand_in;
    segment.exists = false;
}

void pa_segment_abandon(void)
{
    pa_lock_recover(&segment.lock);
    pa_segment_detach();
    segment.lasting_flags |= PA_SEGMENT_FORKED;
    segment.cut_tables = 0;
    segment.claimed = 0;
    segment.start = pa_clock_now();
    memset(segment.counts, 0, sizeof segment.counts);
    memset(segment.offsets, 0, sizeof segment.offsets);
}

void pa_segment_close(void)
{
    if (!segment.exists)
        return;
    /* A vfork child that calls exit shares this memory with a parent that lives on. */
    if (!PA_PEEK(segment.sandboxed) && !pa_identity_is_mine(&segment.identity))
        return;

    struct rusage usage;

    if (pa_settings_are_of_a_run() && !PA_PEEK(segment.sandboxed) &&
        PA_SYSCALL(getrusage, RUSAGE_SELF, &usage) == 0)
        pa_segment->peak_rss_bytes = (uint64_t)usage.ru_maxrss * PA_KIB;
    PA_POKE(pa_segment->active_ns, pa_segment_time(pa_clock_now()));
    PA_POKE(pa_segment->state, PA_SEGMENT_EXITED);
    if (!PA_PEEK(segment.sandboxed) && pa_settings.keep_pid != segment.identity.pid)
        pa_segment_file_remove(&segment.file);
}

bool pa_segment_has_one_thread(void)
{
    return segment.exists && !PA_PEEK(segment.sandboxed) &&
           pa_identity_is_mine(&segment.identity) && pa_identity_has_one_thread();
}

void pa_segment_note_sandbox(void)
{
    PA_POKE(segment.sandboxed, true);
}

bool pa_segment_exists(void)
{
    return segment.exists;
}

uint64_t pa_segment_time(uint64_t now)
{
    return pa_subtract_or_zero(now, segment.start);
}

void pa_segment_raise_flag(enum pa_segment_flag flag)
{
    pa_lock_acquire(&segment.lock);
    segment.lasting_flags |= flag;
    pa_segment->flags |= flag;
    pa_lock_release(&segment.lock);
}

void pa_segment_note_cut(enum pa_table_id table)
{
    if (!segment.exists || (PA_PEEK(segment.cut_tables) & pa_bit(table)) != 0)
        return;
    pa_lock_acquire(&segment.lock);
    PA_POKE(segment.cut_tables, segment.cut_tables | (uint32_t)pa_bit(table));
    pa_segment->cut_tables = segment.cut_tables;
    if (pa_segment_is_incomplete())
        pa_segment->flags |= PA_SEGMENT_INCOMPLETE;
    pa_lock_release(&segment.lock);
}

bool pa_segment_is_incomplete(void)
{
    return (PA_PEEK(segment.cut_tables) & (pa_bit(PA_TABLE_HEAPS) | pa_bit(PA_TABLE_ARENAS))) != 0;
}

uint32_t pa_segment_capacity(enum pa_table_id table)
{
    return segment.exists ? PA_PEEK(segment.capacities[table]) : 0;
}

static PA_NOINLINE bool include_entry(enum pa_table_id table, uint32_t index)
{
    const uint32_t last = pa_table_section(shapes[table].first_count, index);
    bool included = true;

    pa_lock_acquire(&segment.lock);
    for (uint32_t section = 0; included && section <= last; section++)
        included = index < segment.capacities[table] &&
                   (segment.offsets[table][section] != 0 || add_section(table, section));
    included = included && index < segment.capacities[table];
    if (included && index >= segment.counts[table]) {
        /* Release: whoever finds the count, in pa_segment_entry or a reader, finds the offsets. */
        __atomic_store_n(&segment.counts[table], index + 1, __ATOMIC_RELEASE);
        __atomic_store_n(&pa_segment->tables[table].count, index + 1, __ATOMIC_RELEASE);
    }
    pa_lock_release(&segment.lock);
    return included;
}

void *pa_segment_entry(enum pa_table_id table, uint32_t index)
{
    const struct table_shape *shape = &shapes[table];

    /* Acquire: pairs with the release in include_entry. */
    if (index >= __atomic_load_n(&segment.counts[table], __ATOMIC_ACQUIRE) &&
        (index >= pa_segment_capacity(table) || !include_entry(table, index))) {
        pa_segment_note_cut(table);
        return NULL;
    }

    const uint32_t section = pa_table_section(shape->first_count, index);
    const size_t place = index - pa_table_section_start(shape->first_count, section);

    return segment.region.base + segment.offsets[table][section] + place * shape->entry_size;
}
