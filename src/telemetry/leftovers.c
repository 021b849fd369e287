#include "telemetry/leftovers.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "os/clock.h"
#include "os/file.h"
#include "os/syscall.h"
#include "telemetry/layout.h"

enum {
    KEPT_FILES = 8,
    /* Below this many files a sweep could gain too little to be worth a starting process's time. */
    SWEEP_FROM = 2 * KEPT_FILES,
    /* Among many live processes a sweep is dear, so it waits until a spot check meets a dead one.
     */
    SPOT_CHECKS = 2,
    /* They look among this many, so a start costs no more beside thousands. tmpfs lists the newest
     * first. */
    SPOT_CHECK_WINDOW = 128,
    /* A file has no size for the moment between its creation and its lock. */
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
    size_t position;
    size_t size;
    _Alignas(struct dirent64) char entries[2048];
};

static void start_listing(struct listing *listing)
{
    PA_SYSCALL(lseek, listing->directory, 0, SEEK_SET);
    listing->position = 0;
    listing->size = 0;
}

static bool is_segment_name(const char *name)
{
    const size_t prefix = sizeof PA_SEGMENT_PREFIX - 1;
    int dashes = 0;
    size_t end = prefix;

    if (strncmp(name, PA_SEGMENT_PREFIX, prefix) != 0)
        return false;
    for (; name[end] == '-' || (name[end] >= '0' && name[end] <= '9'); end++)
        dashes += name[end] == '-';
    return name[end] == '\0' && dashes == 2 && end < PA_SEGMENT_NAME_SIZE;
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
            is_segment_name(entry->d_name))
            return entry->d_name;
    }
}

static bool is_being_created(const struct stat *status)
{
    const int64_t now = (int64_t)(pa_clock_read(CLOCK_REALTIME_COARSE) / PA_SECOND);

    return status->st_size == 0 && now - status->st_mtime < CREATION_SECONDS;
}

static bool describe_if_dead(int descriptor, struct leftover *leftover)
{
    struct pa_segment_header header;
    const size_t wanted = offsetof(struct pa_segment_header, sample_interval);
    struct stat status = {0};

    /* The size is looked at before the lock, in the opposite order to the file's creation. */
    if (PA_SYSCALL(fstat, descriptor, &status) != 0 || !S_ISREG(status.st_mode) ||
        is_being_created(&status) || pa_file_is_locked(descriptor) ||
        status.st_uid != PA_SYSCALL(geteuid))
        return false;
    memset(&header, 0, wanted);
    PA_SYSCALL(pread64, descriptor, &header, wanted);
    leftover->heap_bytes = header.heap_bytes;
    leftover->file_bytes = (uint64_t)status.st_blocks * 512;
    leftover->worth_keeping =
        header.magic == PA_SEGMENT_MAGIC &&
        (header.state != PA_SEGMENT_EXITED || (header.flags & PA_SEGMENT_KEPT) != 0);
    return true;
}

static bool is_dead(int directory, const char *name, struct leftover *leftover)
{
    const int descriptor = pa_file_open(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);

    if (descriptor < 0)
        return false;

    const bool dead = describe_if_dead(descriptor, leftover);

    pa_file_close(descriptor);
    memcpy(leftover->name, name, strlen(name) + 1);
    return dead;
}

static bool spot_check_finds_dead(struct listing *listing, size_t count, uint32_t seed)
{
    const size_t stride = count / SPOT_CHECKS;
    const size_t first = (seed * UINT32_C(0x9e3779b1) >> 8) % stride;
    struct leftover leftover;
    const char *name;

    start_listing(listing);
    for (size_t i = 0; i < count && (name = next_segment(listing)) != NULL; i++) {
        if (i % stride == first && is_dead(listing->directory, name, &leftover))
            return true;
    }
    return false;
}

static void sweep(struct listing *listing)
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

        if (!is_dead(listing->directory, name, &found))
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
        if (i > 0 && bytes > KEPT_BYTES)
            pa_file_remove(listing->directory, kept[i].name);
    }
}

void pa_leftovers_sweep(int directory, uint32_t seed)
{
    struct listing listing = {.directory = directory};
    size_t count = 0;

    while (count < SPOT_CHECK_WINDOW && next_segment(&listing) != NULL)
        count++;
    if (count >= SWEEP_FROM && spot_check_finds_dead(&listing, count, seed))
        sweep(&listing);
}
