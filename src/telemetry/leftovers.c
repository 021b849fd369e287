#include "telemetry/leftovers.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "os/clock.h"
#include "os/file.h"
#include "os/syscall.h"
#include "util/random.h"
#include "util/text.h"

enum {
    KEPT_FILES = 8,
    /* Below this many files a sweep could gain too little to be worth a starting process's time. */
    SWEEP_FROM = 2 * KEPT_FILES,
    /* Among many live processes a sweep is dear, so it waits until a spot check meets a dead one.
     */
    SPOT_CHECKS = 2,
    /* Beside more than this many, only some starts list them all, so that a start costs no more
     * beside thousands. */
    ALWAYS_LISTED = 256,
    /* tmpfs gives a directory this much size for each entry, and for "." and "..". */
    TMPFS_ENTRY_SIZE = 20,
    /* A file has neither lock nor header for a moment after its creation. */
    CREATION_SECONDS = 10,
};

#define KEPT_BYTES (12 * PA_MIB)

struct leftover {
    char name[PA_SEGMENT_NAME_SIZE];
    uint64_t heap_bytes;
    uint64_t file_bytes;
    bool worth_keeping;
};

struct listing {
    int directory;
    const struct pa_identity *identity;
    uint64_t numbers[4]; /* Of the latest name. */
    size_t position;
    size_t size;
    _Alignas(struct dirent64) char entries[4096];
};

static void start_listing(struct listing *listing)
{
    PA_SYSCALL(lseek, listing->directory, 0, SEEK_SET);
    listing->position = 0;
    listing->size = 0;
}

/* Reads the name's three numbers. A uid may follow them. */
static bool parse_name(const char *name, uint64_t numbers[4])
{
    const char *cursor = name + sizeof PA_SEGMENT_PREFIX - 2;
    size_t count = 0;

    if (strncmp(name, PA_SEGMENT_PREFIX, sizeof PA_SEGMENT_PREFIX - 1) != 0)
        return false;
    for (; count < 4 && *cursor == '-'; count++) {
        cursor++;
        numbers[count] = pa_text_take_number(&cursor);
    }
    return *cursor == '\0' && count >= 3 && cursor - name < PA_SEGMENT_NAME_SIZE;
}

static const char *next_segment(struct listing *listing)
{
    for (;;) {
        if (listing->position == listing->size) {
            const long size = PA_SYSCALL(getdents64, listing->directory, listing->entries,
                                         sizeof listing->entries);

            if (size <= 0)
                return NULL;
            listing->position = 0;
            listing->size = (size_t)size;
        }

        const struct dirent64 *entry = (const void *)(listing->entries + listing->position);

        listing->position += entry->d_reclen;
        if ((entry->d_type == DT_REG || entry->d_type == DT_UNKNOWN) &&
            parse_name(entry->d_name, listing->numbers))
            return entry->d_name;
    }
}

static bool is_recent(const struct stat *status)
{
    const int64_t now = (int64_t)(pa_clock_read(CLOCK_REALTIME_COARSE) / PA_SECOND);

    return now - status->st_mtime < CREATION_SECONDS;
}

static bool describe_if_dead(const struct listing *listing, int descriptor,
                             struct leftover *leftover)
{
    struct pa_segment_header header;
    const size_t wanted = offsetof(struct pa_segment_header, sample_interval);
    struct stat status = {0};

    if (pa_file_is_locked(descriptor) || PA_SYSCALL(fstat, descriptor, &status) != 0 ||
        !S_ISREG(status.st_mode) || status.st_uid != PA_SYSCALL(geteuid))
        return false;
    memset(&header, 0, wanted);
    PA_SYSCALL(pread64, descriptor, &header, wanted);

    const bool is_whole = header.magic == PA_SEGMENT_MAGIC;
    const bool has_exited = is_whole && header.state == PA_SEGMENT_EXITED;
    const enum pa_fate fate = pa_identity_fate_of(listing->identity, listing->numbers);
    /* Otherwise the lock's absence proves nothing. It may have been taken since the first look. */
    const bool had_lock =
        is_whole ? (header.flags & PA_SEGMENT_UNLOCKED) == 0 : !is_recent(&status);

    leftover->heap_bytes = header.heap_bytes;
    leftover->file_bytes = (uint64_t)status.st_blocks * 512;
    leftover->worth_keeping = is_whole && (!has_exited || (header.flags & PA_SEGMENT_KEPT) != 0);
    return has_exited || fate == PA_FATE_ENDED ||
           (fate == PA_FATE_UNKNOWN && had_lock && !pa_file_is_locked(descriptor));
}

/* `name` is the listing's latest. */
static bool is_dead(const struct listing *listing, const char *name, struct leftover *leftover)
{
    const int descriptor =
        pa_file_open(listing->directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);

    if (descriptor < 0)
        return false;

    const bool dead = describe_if_dead(listing, descriptor, leftover);

    pa_file_close(descriptor);
    memcpy(leftover->name, name, strlen(name) + 1);
    return dead;
}

/* The checks fall anywhere in the listing, since filesystems list in different orders. */
static bool spot_check_finds_dead(struct listing *listing, size_t count, uint64_t random)
{
    const size_t stride = count / SPOT_CHECKS;
    struct leftover leftover;
    const char *name;

    start_listing(listing);
    for (size_t i = 0; (name = next_segment(listing)) != NULL; i++) {
        if (i % stride == random % stride && is_dead(listing, name, &leftover))
            return true;
    }
    return false;
}

static void sweep(struct listing *listing, uint64_t kept_bytes)
{
    /* Biggest heap first. The extra place holds the newcomer, then the loser. */
    struct leftover kept[KEPT_FILES + 1];
    size_t count = 0;
    uint64_t bytes = 0;
    const char *name;

    start_listing(listing);
    while ((name = next_segment(listing)) != NULL) {
        struct leftover found;
        size_t place = count;

        if (!is_dead(listing, name, &found))
            continue;
        if (!found.worth_keeping) {
            pa_file_remove(listing->directory, name);
            continue;
        }
        for (; place > 0 && kept[place - 1].heap_bytes < found.heap_bytes; place--)
            kept[place] = kept[place - 1];
        kept[place] = found;
        if (count == KEPT_FILES)
            pa_file_remove(listing->directory, kept[KEPT_FILES].name);
        else
            count++;
    }
    for (size_t i = 0; i < count; i++) {
        bytes += kept[i].file_bytes;
        if (i > 0 && bytes > kept_bytes)
            pa_file_remove(listing->directory, kept[i].name);
    }
}

static size_t count_segments(struct listing *listing)
{
    size_t count = 0;

    start_listing(listing);
    while (next_segment(listing) != NULL)
        count++;
    return count;
}

size_t pa_leftovers_sweep(int directory, const struct pa_identity *identity, bool is_tmpfs,
                          uint64_t kept_bytes)
{
    struct listing listing = {.directory = directory, .identity = identity};
    struct stat status = {0};
    uint64_t random = identity->pid ^ identity->start_ticks << 32;

    if (is_tmpfs && PA_SYSCALL(fstat, directory, &status) == 0) {
        const size_t entries = pa_subtract_or_zero((size_t)status.st_size / TMPFS_ENTRY_SIZE, 2);

        if (entries > ALWAYS_LISTED && pa_random_next(&random) % entries >= ALWAYS_LISTED)
            return entries;
    }

    const size_t count = count_segments(&listing);

    if (count < SWEEP_FROM || !spot_check_finds_dead(&listing, count, pa_random_next(&random)))
        return count;
    sweep(&listing, PA_MIN(kept_bytes, KEPT_BYTES));
    return count_segments(&listing);
}

size_t pa_leftovers_count_living(int directory, const struct pa_identity *identity,
                                 uint64_t dead_bytes)
{
    struct listing listing = {.directory = directory, .identity = identity};
    struct leftover leftover;
    size_t count = 0;
    size_t dead = 0;
    uint64_t bytes = 0;
    const char *name;

    start_listing(&listing);
    for (; (name = next_segment(&listing)) != NULL; count++) {
        if (is_dead(&listing, name, &leftover)) {
            dead++;
            bytes += leftover.file_bytes;
        }
    }
    return bytes <= dead_bytes ? count - dead : count;
}
