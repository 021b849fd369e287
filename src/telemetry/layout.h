/* The layout of a segment: the one header that the library shares with its readers.
 *
 * A segment is a sparse file that starts with a pa_segment_header. The rest holds tables of
 * fixed-size entries, in sections that are appended as the tables grow. Only the watched process
 * writes, but for `trim_asked`. Figures are in its byte order; times are nanoseconds since
 * `start_monotonic_ns`.
 *
 * The process holds an open-file-description write lock on the file through its mapping, so the
 * lock ends exactly when the process exits, is killed or execs. F_OFD_GETLK tells a reader which.
 * Where no such lock can be held, the header says so, and readers must look for the process.
 *
 * Within one PA_SEGMENT_VERSION, entries may gain fields at their end and new tables may appear:
 * readers step by `entry_size`, and take what is absent as zero. */
#ifndef PYARENA_TELEMETRY_LAYOUT_H
#define PYARENA_TELEMETRY_LAYOUT_H

#include <stddef.h>
#include <stdint.h>

/* A file is named PREFIX<pid namespace inode>-<pid>-<start time>, all in decimal. The start time is
 * field 22 of /proc/PID/stat. Without /proc, the namespace is 0 and the time is the clock's.
 * If another user's file has that name, as after a change of user and an exec, -<uid> is added. */
#define PA_SEGMENT_PREFIX "pyarena-"
#define PA_SEGMENT_DEFAULT_DIR "/dev/shm"
#define PA_SEGMENT_MAGIC UINT64_C(0x00616e6572617970) /* "pyarena" */

enum {
    PA_SEGMENT_VERSION = 2,
    PA_SEGMENT_MAX_SIZE = 128 << 20,
    PA_SEGMENT_CLASSES = 32, /* Class c holds blocks of (c + 1) * PA_SEGMENT_CLASS_STEP bytes. */
    PA_SEGMENT_CLASS_STEP = 16,
    PA_SEGMENT_FORMER_CLASSES = 9, /* See `former_allocs`. */
    PA_SEGMENT_ARENA_POOLS = 64,
    PA_SEGMENT_TABLES = 16, /* Version 1 had 12, and its header ended with them. */
    PA_TABLE_SECTIONS = 20,
};

enum pa_segment_state {
    PA_SEGMENT_RUNNING = 1, /* With the lock gone, this means that the process died. */
    PA_SEGMENT_EXITED = 2,
};

enum pa_segment_flag {
    PA_SEGMENT_INCOMPLETE = 1 << 0, /* The heaps or the arenas are among the `cut_tables`. */
    PA_SEGMENT_KEPT = 1 << 1,       /* Left at exit on purpose, for PYARENA_KEEP_PID. */
    PA_SEGMENT_DEBUG = 1 << 2,      /* PYARENA_DEBUG is on: sizes include guard bytes. */
    /* glibc's chunks are not laid out as expected, so large blocks are neither cached nor purged.
     */
    PA_SEGMENT_CHUNKS_UNKNOWN = 1 << 3,
    /* The user or the program has set glibc's thresholds, so its free memory is left to it. */
    PA_SEGMENT_USER_TUNED = 1 << 4,
    PA_SEGMENT_UNLOCKED = 1 << 5, /* The lock is absent while the process lives. */
    PA_SEGMENT_FORKED = 1 << 6,   /* It began as a copy of its parent, with no exec since. */
    PA_SEGMENT_BYPASSED = 1 << 7, /* Another malloc comes before pyarena's. */
};

enum pa_sampler_flag {
    PA_SAMPLER_LACKS_LIBUNWIND = 1 << 0, /* It could not be loaded. */
    PA_SAMPLER_BUILT_WITHOUT = 1 << 1,   /* The library was built without it. */
    PA_SAMPLER_READS_PYTHON = 1 << 2,    /* Its CPython is of a known version and build. */
    PA_SAMPLER_FOLLOWS_MAPPINGS = 1 << 3,
    /* The sites of blocks count every one at its requested size. Samples give only their ages. */
    PA_SAMPLER_EXACT = 1 << 4,
};

enum pa_table_id {
    PA_TABLE_HEAPS,     /* pa_heap_entry */
    PA_TABLE_ARENAS,    /* pa_arena_entry */
    PA_TABLE_SNAPSHOTS, /* A ring of pa_snapshot_record: the last second or more. */
    PA_TABLE_HISTORY,   /* Version 1 only. A ring of pa_snapshot_record: the last hour. */
    PA_TABLE_EVENTS,    /* A ring of pa_event_record. */
    PA_TABLE_SITES,     /* pa_site_entry */
    PA_TABLE_FRAMES,    /* pa_frame_entry */
    PA_TABLE_SAMPLES,   /* pa_sample_entry */
    PA_TABLE_MODULES,   /* pa_module_entry */
    PA_TABLE_COLLECTOR, /* pa_generation_entry */
    PA_TABLE_SECONDS,   /* A ring of pa_trend_record: the last minute or more. */
    PA_TABLE_MINUTES,   /* A ring of pa_trend_record: the last hour or more. */
    PA_TABLE_STACKS,    /* uint16_t: a place in PA_TABLE_FRAMES. */
    PA_TABLE_TEXT,      /* char: UTF-8 names, each followed by a NUL. */
    PA_TABLE_PASTS,     /* pa_past_entry */
    PA_TABLE_COUNT,
};

/* Section 0 holds the first `first_count` entries, and each later section as many as all before
 * it. Entries below `count` exist; one that has not been filled in yet is all zero. */
struct pa_table_header {
    uint32_t entry_size;
    uint32_t first_count; /* A power of two. */
    uint32_t count;
    uint32_t capacity; /* `count` never passes it. A ring keeps record n at n % capacity. */
    uint64_t written;  /* Rings only: the records begun so far, numbered from 0. */
    uint32_t section_offsets[PA_TABLE_SECTIONS];
};

struct pa_segment_header {
    uint64_t magic; /* Written last. */
    uint32_t version;
    uint32_t header_size;
    uint32_t state; /* enum pa_segment_state */
    uint32_t flags; /* enum pa_segment_flag */

    uint32_t pool_size;
    uint32_t page_size;
    uint64_t arena_base; /* Arena i starts i * pool_size * PA_SEGMENT_ARENA_POOLS bytes on. */

    uint32_t pid; /* As the process sees them, in its own namespace. */
    uint32_t parent_pid;
    uint64_t pid_namespace;
    uint64_t start_ticks;
    uint64_t start_monotonic_ns; /* CLOCK_MONOTONIC when the segment was made. */
    uint64_t start_realtime_ns;  /* CLOCK_REALTIME at the same moment. */

    uint64_t active_ns;  /* The time of the latest snapshot, or of exit. */
    uint64_t heap_bytes; /* Resident arena bytes plus live large bytes at the latest snapshot. */

    uint64_t sample_interval; /* Mean bytes between samples; 0 when sampling is off. */
    uint64_t samples_dropped; /* Samples that found no room in PA_TABLE_SAMPLES. */
    uint64_t sites_dropped;   /* Samples put down to site 0, for want of room for their own. */
    uint64_t peak_number;     /* How often the sampled live bytes have set a record. */
    uint64_t peak_ns;         /* When they last did. */
    uint32_t stack_depth;     /* The most frames that a site keeps. */

    uint32_t arguments_size;
    char command[64];    /* The last part of argv[0], NUL-padded. */
    char arguments[256]; /* argv, each followed by a NUL, cut to fit. */

    struct pa_table_header tables[PA_SEGMENT_TABLES];

    uint32_t cut_tables;     /* A bit for each table that has had less room than it needed. */
    uint32_t allowance;      /* The most bytes that this segment may take of its filesystem. */
    uint32_t python_version; /* 0x030b for 3.11, 1 if unknown, or 0 if no CPython was found. */
    uint32_t sampler_flags;  /* enum pa_sampler_flag */
    uint32_t program_module; /* 1 plus the executable's place in PA_TABLE_MODULES, or 0. */
    /* A reader asks for a trim by changing the first. The process copies it to the second after. */
    uint32_t trim_asked;
    uint32_t trim_answered;
    uint32_t reserved;

    uint64_t tables_base;     /* The library's own tables lie from here to `arena_base`. */
    uint64_t mapped_bytes;    /* In live large blocks that have a mapping of their own. */
    uint64_t spare_bytes;     /* In freed ones that are kept for reuse. */
    uint64_t peak_live_bytes; /* The most that was seen in live blocks. */
    uint64_t peak_held_bytes; /* The same, with the program's own mappings. */
    uint64_t inherited_bytes; /* What that was at the fork. */
    uint64_t peak_rss_bytes;  /* From getrusage. Only at exit, under PYARENA_RUN_DIR. */
};

enum pa_heap_state {
    PA_HEAP_VACANT = 0, /* Its thread has ended; the counts stay, and the next thread adds on. */
    PA_HEAP_IN_USE = 1,
    PA_HEAP_SHARED = 2, /* Entry 0: threads with no heap, and the blocks inherited at fork. */
};

/* The counters of one heap, each with one writer at a time. A block counts where it was allocated
 * and where it was freed, so only sums over all heaps give live figures. While the process runs, a
 * sum of frees can be newer than its sum of allocations; and large blocks that glibc handed out
 * directly are counted only when freed. Readers therefore clamp differences at zero. */
struct pa_heap_entry {
    uint64_t allocs[PA_SEGMENT_CLASSES];
    uint64_t frees[PA_SEGMENT_CLASSES];
    uint64_t large_allocs;
    uint64_t large_frees;
    uint64_t large_alloc_bytes; /* Usable sizes. */
    uint64_t large_free_bytes;
    uint64_t large_cached_bytes; /* Freed by the program, not yet given back to glibc. */
    uint64_t fallbacks;          /* Small requests sent to glibc: the arenas could not grow. */
    uint64_t remote_frees;       /* Blocks given back to a pool that another heap last drew on. */
    uint64_t earlier_allocs;     /* What earlier threads on this entry counted, small and large. */
    uint64_t earlier_frees;
    uint64_t earlier_remote_frees;
    uint32_t state; /* enum pa_heap_state */
    uint32_t tid;
    /* The large_ figures above leave out the rest: read them through pa_large_totals_add. Only
     * earlier releases write these three. */
    uint64_t former_received_bytes; /* Cached blocks that other heaps sent to this one. */
    uint64_t former_cached_bytes;   /* Cached, or served and counted in `former_allocs`. */
    uint64_t former_allocs[PA_SEGMENT_FORMER_CLASSES]; /* Of 520 + 64 * index bytes. */
    uint64_t reserved[10];
    /* The shortest large blocks, as they leave and enter the thread cache: see pa_medium_size. */
    uint64_t medium_allocs[PA_SEGMENT_CLASSES];
    uint64_t medium_frees[PA_SEGMENT_CLASSES];
};

/* Sums over heaps. The byte counts wrap round, and only their differences mean anything. */
struct pa_large_totals {
    uint64_t allocs;
    uint64_t frees;
    uint64_t alloc_bytes;
    uint64_t free_bytes;
    uint64_t cached_bytes; /* One heap's can be below zero, as blocks pass between threads. */
};

/* A pool is one word: its kind in the high half, its released pages in the next four bits, and its
 * fill. That counts the blocks that have left it: the live ones, and those in heaps' caches. */
enum pa_pool_kind {
    PA_POOL_RELEASED = 0,    /* Empty and not resident: given back, or never touched. */
    PA_POOL_EMPTY = 1,       /* Empty and resident. */
    PA_POOL_FIRST_CLASS = 2, /* Plus c: used or full, with blocks of class c. */
};
enum { PA_POOL_KIND_SHIFT = 16, PA_POOL_PAGES_SHIFT = 12, PA_POOL_FILL_MASK = 0xfff };
enum { PA_POOL_PAGE_UNIT = 4096 }; /* Released pages are counted as if of this size. */

struct pa_arena_entry {
    uint32_t pools[PA_SEGMENT_ARENA_POOLS];
};

/* Every ring record starts with this. A record is whole when `checksum` matches pa_record_checksum
 * and `number` belongs in its slot; anything else is torn or overwritten, and counts as lost. */
struct pa_record_header {
    uint64_t checksum;
    uint64_t number;
    uint64_t time_ns;
};

enum { PA_SNAPSHOT_GROUPS = 256 };

struct pa_snapshot_record {
    struct pa_record_header header;
    uint64_t allocs[PA_SEGMENT_CLASSES];
    uint64_t frees[PA_SEGMENT_CLASSES];
    uint32_t pools[PA_SEGMENT_CLASSES]; /* Used and full. */
    uint64_t large_allocs;
    uint64_t large_frees;
    uint64_t large_live_bytes;
    uint64_t large_cached_bytes;
    uint32_t arenas;
    uint32_t empty_pools; /* Resident ones; the pools not counted here or above are released. */
    uint32_t threads;
    uint32_t arenas_per_group;              /* 1 until there are more arenas than groups. */
    uint8_t used_pools[PA_SNAPSHOT_GROUPS]; /* For each group of arenas: the mean, rounded up. */
    uint32_t released_pages[PA_SEGMENT_CLASSES]; /* Inside `pools`. Not in version 1. */
};

/* What is kept of a snapshot for longer. */
struct pa_trend_record {
    struct pa_record_header header;
    uint64_t allocs; /* Of small blocks. */
    uint64_t frees;
    uint64_t large_allocs;
    uint64_t large_frees;
    uint64_t large_live_bytes;
    uint64_t large_cached_bytes;
    uint64_t live_bytes; /* Of small blocks. */
    uint32_t used_pools; /* Less their released pages, rounded up. */
    uint32_t empty_pools;
    uint32_t live_blocks[PA_SEGMENT_CLASSES]; /* UINT32_MAX for any more. */
};

enum pa_event_kind {
    PA_EVENT_ARENA_MAPPED = 1,   /* values: the first arena's address, bytes */
    PA_EVENT_ARENA_RELEASED = 2, /* values: its address, bytes; none of it is resident now */
    PA_EVENT_POOLS_RELEASED = 3, /* values: their arena's address, bytes */
    PA_EVENT_TRIM = 4,           /* The program called malloc_trim. values: arena bytes released */
    PA_EVENT_SYSTEM_TRIM = 5,   /* glibc was asked to give memory back. values: bytes it had free */
    PA_EVENT_GROWTH_FAILED = 6, /* The arenas could not grow. values: bytes mapped so far */
    PA_EVENT_FORKED = 7,        /* The first event of a child. values: the parent's pid */
    PA_EVENT_COLLECTION = 8,    /* values: generation, objects collected, pause, objects examined */
    PA_EVENT_PAGES_RELEASED = 9, /* From inside used pools. values: 0, bytes */
};

struct pa_event_record {
    struct pa_record_header header;
    uint64_t kind; /* enum pa_event_kind */
    uint64_t values[4];
};

/* What a site allocates, beyond the small classes. A reservation is a mapping made with no access:
 * it counts in no site's sums, and only its resident pages mean anything. */
enum { PA_SITE_LARGE = PA_SEGMENT_CLASSES, PA_SITE_MAPPING, PA_SITE_SHARED, PA_SITE_RESERVATION };

#define PA_PAST_LOST UINT32_MAX

/* One call stack allocating in one size class. Bytes and blocks are estimates: sums of weights.
 * Site 0 has no frames, and takes what the tables had no room for. When they are full, an entry
 * with nothing live may pass to another stack, and its counts to site 0. */
struct pa_site_entry {
    uint32_t first_frame; /* In PA_TABLE_STACKS, innermost first; in version 1, in the frames. */
    uint16_t depth;
    uint16_t size_class; /* Or PA_SITE_LARGE and on. */
    uint64_t samples;    /* Ever taken. */
    uint64_t alloc_bytes;
    uint64_t alloc_blocks;
    uint64_t live_bytes;
    /* What the site held at the latest record, if `peak_number` is the segment's. If it is older,
     * the site has not changed since that record, and held `live_bytes`. */
    uint64_t peak_bytes;
    uint64_t peak_number;
    /* Version 1 has a pa_site_history in place of these three. */
    uint32_t past;            /* 1 plus its place in PA_TABLE_PASTS, 0 for none, or PA_PAST_LOST. */
    uint32_t longest_life_ms; /* Of the samples that it has freed lately. */
    uint64_t live_blocks;     /* Only with PA_SAMPLER_EXACT. */
};

enum { PA_SITE_HISTORY = 16 };

/* points[i] is `live_bytes` at time (i + 1) << shift, for i below `count`. At every later multiple
 * the site held what it holds now. */
struct pa_site_history {
    uint32_t shift;
    uint32_t count;
    uint64_t points[PA_SITE_HISTORY];
};

enum { PA_PAST_LEVELS = 12, PA_PAST_POINTS = 8 };

/* What a site held at past moments and has freed since; its live samples tell the rest. Moment n
 * of a level is at n << pa_past_shift(level), and is kept at n % PA_PAST_POINTS. Each level has
 * its last moments up to `updated_ns`, and every later one is 0. */
struct pa_past_entry {
    uint64_t updated_ns;
    uint32_t freed[PA_PAST_LEVELS][PA_PAST_POINTS]; /* In units of pa_past_unit. */
};

#define PA_NO_MODULE UINT32_MAX
/* Such a frame's address is two places in PA_TABLE_TEXT: the function's, above the file's. */
#define PA_PYTHON_MODULE (UINT32_MAX - 1)

struct pa_frame_entry {
    uint64_t address; /* A return address. */
    uint32_t module;  /* In PA_TABLE_MODULES, or one of the two above. */
    uint32_t line;    /* Python's, or 0. */
};

/* A sampled block that is still allocated. */
struct pa_sample_entry {
    uint64_t address; /* 0 in a vacant entry. */
    uint64_t size;
    uint64_t weight;  /* The bytes that it stands for. */
    uint64_t time_ns; /* 0 only if it was inherited at a fork. */
    uint32_t site;
    uint32_t resident; /* 0 here. In a recording: 1 plus its resident share of 2^30, if known. */
};

/* An executable or library that some frame was in. It stays listed after it is unloaded. */
struct pa_module_entry {
    uint64_t start;
    uint64_t end;
    uint64_t bias; /* Run-time address minus the address in the file. */
    uint32_t build_id_size;
    uint8_t build_id[36];
    char path[448];
};

enum { PA_SEGMENT_GENERATIONS = 3 };

/* One generation of the cycle collector, youngest first. The table is empty in a process that has
 * not used the object layer. A forked child carries on from its parent's figures. */
struct pa_generation_entry {
    /* Generation 0: containers made less containers freed since the last collection. The others:
     * collections of the next younger generation since this one's last. */
    uint64_t count;
    uint64_t threshold; /* A collection is due when `count` passes it; the oldest may put it off. */
    uint64_t collections;
    uint64_t collected; /* Objects. */
    uint64_t total_pause_ns;
    uint64_t last_pause_ns;
    uint64_t longest_pause_ns;
    uint64_t automatic; /* 1, or 0 while the program has turned automatic collection off. */
};

_Static_assert((int)PA_TABLE_COUNT <= (int)PA_SEGMENT_TABLES, "no room for a table");
_Static_assert(offsetof(struct pa_segment_header, tables) == 464, "the layout is a promise");
_Static_assert(sizeof(struct pa_table_header) == 104, "the layout is a promise");
_Static_assert(sizeof(struct pa_heap_entry) == 1280, "heaps must not share cache lines");
_Static_assert(sizeof(struct pa_snapshot_record) == 1096, "the layout is a promise");
_Static_assert(sizeof(struct pa_trend_record) == 216, "the layout is a promise");
_Static_assert(sizeof(struct pa_event_record) == 64, "the layout is a promise");
_Static_assert(sizeof(struct pa_site_entry) == 72, "the layout is a promise");
_Static_assert(sizeof(struct pa_past_entry) == 392, "the layout is a promise");
_Static_assert(sizeof(struct pa_sample_entry) == 40, "the layout is a promise");
_Static_assert(sizeof(struct pa_module_entry) == 512, "the layout is a promise");
_Static_assert(sizeof(struct pa_generation_entry) == 64, "the layout is a promise");

/* The usable size of a block that counts in medium_allocs[index] and medium_frees[index]. */
static inline size_t pa_medium_size(size_t index)
{
    return 536 + PA_SEGMENT_CLASS_STEP * index;
}

static inline unsigned pa_past_shift(size_t level)
{
    return 28 + 2 * (unsigned)level;
}

static inline uint64_t pa_past_unit(uint64_t sample_interval)
{
    return sample_interval < 16384 ? 64 : sample_interval / 256;
}

/* A sample that is freed younger than this, at that time, leaves no trace in its site's past. */
static inline uint64_t pa_shortest_life_ns(uint64_t time_ns)
{
    return time_ns / 8 < 1000000000 ? time_ns / 8 : 1000000000;
}

/* The blocks of a class that its pools have resident room for. */
static inline uint64_t pa_resident_blocks(uint64_t pools, uint64_t released_bytes,
                                          uint64_t pool_size, uint64_t size)
{
    const uint64_t all = pools * (pool_size / size);
    const uint64_t resident = (pools * pool_size - released_bytes) / size;

    return resident < all ? resident : all;
}

/* Relaxed, since the heap's thread may be running. */
static inline uint64_t pa_counter_read(const uint64_t *counter)
{
    return __atomic_load_n(counter, __ATOMIC_RELAXED);
}

/* A difference of counters that were read while they changed can be a little below zero. */
static inline uint64_t pa_at_least_zero(uint64_t difference)
{
    return difference > INT64_MAX ? 0 : difference;
}

static inline void pa_large_totals_add(struct pa_large_totals *totals,
                                       const struct pa_heap_entry *heap)
{
    uint64_t former_cached = pa_counter_read(&heap->former_cached_bytes);

    totals->frees += pa_counter_read(&heap->large_frees);
    totals->free_bytes += pa_counter_read(&heap->large_free_bytes);
    for (size_t index = 0; index < PA_SEGMENT_CLASSES; index++) {
        const uint64_t frees = pa_counter_read(&heap->medium_frees[index]);
        const uint64_t allocs = pa_counter_read(&heap->medium_allocs[index]);

        totals->frees += frees;
        totals->allocs += allocs;
        totals->free_bytes += frees * pa_medium_size(index);
        totals->alloc_bytes += allocs * pa_medium_size(index);
        totals->cached_bytes += (frees - allocs) * pa_medium_size(index);
    }
    for (size_t index = 0; index < PA_SEGMENT_FORMER_CLASSES; index++) {
        const uint64_t allocs = pa_counter_read(&heap->former_allocs[index]);

        totals->allocs += allocs;
        totals->alloc_bytes += allocs * (520 + 64 * index);
        former_cached -= allocs * (520 + 64 * index);
    }
    totals->allocs += pa_counter_read(&heap->large_allocs);
    totals->alloc_bytes += pa_counter_read(&heap->large_alloc_bytes);
    totals->cached_bytes += pa_counter_read(&heap->large_cached_bytes) +
                            pa_counter_read(&heap->former_received_bytes) +
                            pa_at_least_zero(former_cached);
}

/* The section that holds entry `index`. */
static inline uint32_t pa_table_section(uint32_t first_count, uint32_t index)
{
    return index < first_count ? 0 : 32 - (uint32_t)__builtin_clz(index / first_count);
}

/* The index of a section's first entry, which is also the number of entries before it. */
static inline uint64_t pa_table_section_start(uint32_t first_count, uint32_t section)
{
    return section == 0 ? 0 : (uint64_t)first_count << (section - 1);
}

/* Covers the words of a ring record after the checksum itself. `size` is a multiple of 8. */
static inline uint64_t pa_record_checksum(const void *record, size_t size)
{
    uint64_t sum = PA_SEGMENT_MAGIC;

    for (size_t offset = sizeof sum; offset < size; offset += sizeof sum) {
        uint64_t word;

        __builtin_memcpy(&word, (const char *)record + offset, sizeof word);
        sum = (sum ^ word) * UINT64_C(0x9e3779b97f4a7c15);
        sum ^= sum >> 32;
    }
    return sum;
}

#endif
