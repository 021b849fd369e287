#include "telemetry/segment_file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/resource.h>
#include <sys/statfs.h>

#include "os/file.h"
#include "os/memory.h"
#include "os/syscall.h"
#include "telemetry/allowance.h"
#include "util/settings.h"
#include "util/text.h"

#define FIRST_MAPPING (64 * PA_KIB)

/* Telling the dead from the living takes several calls for each. That is worth it only among few,
 * and where counting the dead would leave less than this. */
enum { MOST_OPENED = 32 };
#define PLENTY (4 * PA_MIB)

#define BIG_DISK (4 * PA_GIB)

static int open_directory(void)
{
    const char *path = pa_settings.directory;

    return pa_file_open(AT_FDCWD, *path != '\0' ? path : PA_SEGMENT_DEFAULT_DIR,
                        O_RDONLY | O_DIRECTORY, 0);
}

static int create_exclusively(int directory, const char *name)
{
    const int flags = O_RDWR | O_CREAT | O_EXCL | O_NOFOLLOW;
    const int descriptor = pa_file_open(directory, name, flags, 0600);

    /* The name is this process's alone, so the file is from before an exec. */
    if (descriptor == -EEXIST && pa_file_remove(directory, name))
        return pa_file_open(directory, name, flags, 0600);
    return descriptor;
}

static int create_named(int directory, struct pa_segment_file *file,
                        const struct pa_identity *identity)
{
    struct pa_text name = pa_text_over(file->name, sizeof file->name);

    pa_text_add(&name, PA_SEGMENT_PREFIX);
    pa_text_add_number(&name, identity->pid_namespace);
    pa_text_add_char(&name, '-');
    pa_text_add_number(&name, identity->pid);
    pa_text_add_char(&name, '-');
    pa_text_add_number(&name, identity->start_ticks);

    const int descriptor = create_exclusively(directory, file->name);

    if (descriptor != -EEXIST)
        return descriptor;
    /* The process has changed its user since it made that one. */
    pa_text_add_char(&name, '-');
    pa_text_add_number(&name, (uint64_t)PA_SYSCALL(geteuid));
    return create_exclusively(directory, file->name);
}

/* The file exists already, so that of two processes that start together one counts the other. */
static size_t find_allowance(int directory, const struct statfs *filesystem,
                             const struct pa_identity *identity)
{
    const uint64_t unit = (uint64_t)filesystem->f_bsize;
    uint64_t total = filesystem->f_blocks * unit;
    uint64_t used = pa_subtract_or_zero(filesystem->f_blocks, filesystem->f_bavail) * unit;

    /* One with no size is limited by memory alone. */
    if (total == 0)
        total = 16 * PA_GIB;
    /* A big disk is often more than half full, and in no need. Its free space stands for it. */
    if (filesystem->f_type != TMPFS_MAGIC && total > BIG_DISK) {
        total -= used;
        used = 0;
    }

    const uint64_t dead_bytes = pa_allowance_of_the_dead(total);
    size_t rank =
        pa_leftovers_sweep(directory, identity, filesystem->f_type == TMPFS_MAGIC, dead_bytes);

    /* An exact count needs big tables, and is asked for only for the length of one run. */
    if (pa_settings.exact)
        rank = 1;
    if (rank > 1 && rank <= MOST_OPENED && pa_allowance(total, 0, rank) < PLENTY)
        rank = pa_leftovers_count_living(directory, identity, dead_bytes);
    return pa_allowance(total, used, PA_MAX(rank, 1));
}

/* A mapping may reach past the file's end: only what has been claimed is touched. */
static bool map_into(struct pa_region *region, int descriptor)
{
    if (region->mapped != 0)
        return pa_os_replace(region->base, region->mapped, descriptor);
    if (!pa_os_map_file_at(region->base, FIRST_MAPPING, descriptor))
        return false;
    region->mapped = FIRST_MAPPING;
    return true;
}

/* On overlayfs the mapping holds another file than the one that was locked. */
static bool lock_has_lasted(int directory, const char *name)
{
    const int descriptor = pa_file_open(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);

    if (descriptor < 0)
        return false;

    const bool is_locked = pa_file_is_locked(descriptor);

    pa_file_close(descriptor);
    return is_locked;
}

static bool create_in(int directory, struct pa_segment_file *file,
                      const struct pa_identity *identity, struct pa_region *region)
{
    /* If the kernel will not say, assume a container's. */
    struct statfs filesystem = {.f_bsize = PA_MIB, .f_blocks = 64, .f_bavail = 64};
    /* Passing the limit would raise SIGXFSZ. */
    const size_t allowed = pa_os_limit(RLIMIT_FSIZE) & ~(pa_page_size - 1);
    const int descriptor =
        allowed < PA_LEAST_ALLOWANCE ? -1 : create_named(directory, file, identity);

    if (descriptor < 0)
        return false;
    file->is_locked = pa_file_lock(descriptor);
    PA_SYSCALL(fstatfs, directory, &filesystem);
    file->size = find_allowance(directory, &filesystem, identity);
    file->size = PA_MIN(file->size, PA_MIN(allowed, region->limit));

    const bool made = file->size != 0 && PA_SYSCALL(ftruncate, descriptor, file->size) == 0 &&
                      map_into(region, descriptor);

    pa_file_close(descriptor);
    if (!made)
        pa_file_remove(directory, file->name);
    else if (file->is_locked && filesystem.f_type != TMPFS_MAGIC)
        file->is_locked = lock_has_lasted(directory, file->name);
    return made;
}

bool pa_segment_file_create(struct pa_segment_file *file, const struct pa_identity *identity,
                            struct pa_region *region)
{
    const int directory = open_directory();

    if (directory < 0)
        return false;

    const bool made = create_in(directory, file, identity, region);

    pa_file_close(directory);
    return made;
}

void pa_segment_file_link(const struct pa_segment_file *file, const char *other_directory)
{
    const int from = open_directory();
    const int to = pa_file_open(AT_FDCWD, other_directory, O_PATH | O_DIRECTORY, 0);
    long result = -EEXIST;

    /* Each program that the process has been has taken a number. */
    for (uint64_t number = 0; from >= 0 && to >= 0 && result == -EEXIST; number++) {
        char bytes[PA_SEGMENT_NAME_SIZE + 24];
        struct pa_text name = pa_text_over(bytes, sizeof bytes);

        pa_text_add(&name, file->name);
        pa_text_add_char(&name, '.');
        pa_text_add_number(&name, number);
        result = PA_SYSCALL(linkat, from, file->name, to, name.bytes);
    }
    if (from >= 0)
        pa_file_close(from);
    if (to >= 0)
        pa_file_close(to);
}

void pa_segment_file_remove(const struct pa_segment_file *file)
{
    const int directory = open_directory();

    if (directory < 0)
        return;
    pa_file_remove(directory, file->name);
    pa_file_close(directory);
}
