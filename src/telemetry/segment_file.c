#include "telemetry/segment_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>

#include "os/file.h"
#include "os/memory.h"
#include "os/syscall.h"
#include "telemetry/leftovers.h"
#include "util/settings.h"
#include "util/text.h"

#define FIRST_MAPPING (64 * PA_KIB)

static int open_directory(void)
{
    const char *path = pa_settings.directory;

    return pa_file_open(AT_FDCWD, *path != '\0' ? path : PA_SEGMENT_DEFAULT_DIR,
                        O_RDONLY | O_DIRECTORY, 0);
}

static void make_name(const struct pa_identity *identity, char name[PA_SEGMENT_NAME_SIZE])
{
    struct pa_text text = pa_text_over(name, PA_SEGMENT_NAME_SIZE);

    pa_text_add(&text, PA_SEGMENT_PREFIX);
    pa_text_add_number(&text, identity->pid_namespace);
    pa_text_add_char(&text, '-');
    pa_text_add_number(&text, identity->pid);
    pa_text_add_char(&text, '-');
    pa_text_add_number(&text, identity->start_ticks);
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

static bool map_into(struct pa_region *region, int descriptor, size_t size)
{
    if (region->mapped != 0)
        return region->mapped <= size && pa_os_replace(region->base, region->mapped, descriptor);
    if (!pa_os_map_file_at(region->base, PA_MIN(size, FIRST_MAPPING), descriptor))
        return false;
    region->mapped = PA_MIN(size, FIRST_MAPPING);
    return true;
}

static bool create_in(int directory, const char *name, size_t size, struct pa_region *region)
{
    const int descriptor = create_exclusively(directory, name);

    if (descriptor < 0)
        return false;

    /* The lock comes before the size: a sweep takes an unlocked file that has a size for dead. */
    const bool made = pa_file_lock(descriptor) && PA_SYSCALL(ftruncate, descriptor, size) == 0 &&
                      map_into(region, descriptor, size);

    pa_file_close(descriptor);
    if (!made)
        pa_file_remove(directory, name);
    return made;
}

size_t pa_segment_file_create(const struct pa_identity *identity, struct pa_region *region)
{
    /* Passing the limit would raise SIGXFSZ. */
    const size_t allowed = pa_os_limit(RLIMIT_FSIZE) & ~(pa_page_size - 1);
    const size_t size = PA_MIN(allowed, region->limit);
    const int directory = size == 0 ? -1 : open_directory();
    char name[PA_SEGMENT_NAME_SIZE];

    if (directory < 0)
        return 0;
    make_name(identity, name);
    pa_leftovers_sweep(directory, identity->pid);

    const bool made = create_in(directory, name, size, region);

    pa_file_close(directory);
    return made ? size : 0;
}

void pa_segment_file_remove(const struct pa_identity *identity)
{
    const int directory = open_directory();
    char name[PA_SEGMENT_NAME_SIZE];

    if (directory < 0)
        return;
    make_name(identity, name);
    pa_file_remove(directory, name);
    pa_file_close(directory);
}
