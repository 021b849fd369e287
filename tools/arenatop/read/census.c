#include "read/census.h"

#include <dirent.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "base/number.h"
#include "read/process.h"

static int by_mount_namespace(const void *left, const void *right)
{
    const struct foreigner *a = left;
    const struct foreigner *b = right;

    return COMPARE(a->mount_namespace, b->mount_namespace);
}

void census_take(struct census *census)
{
    DIR *proc = census->taken ? NULL : opendir("/proc");

    census->taken = true;
    if (proc == NULL)
        return;
    uint64_t own_pids = process_namespace(0, "pid");
    uint64_t own_mounts = process_namespace(0, "mnt");
    for (const struct dirent *entry; (entry = readdir(proc)) != NULL;) {
        struct foreigner found = {.pid = (uint32_t)strtoul(entry->d_name, NULL, 10)};

        if (found.pid == 0)
            continue;
        found.mount_namespace = process_namespace(found.pid, "mnt");
        if (found.mount_namespace == 0)
            continue;
        found.pid_namespace = process_namespace(found.pid, "pid");
        if (found.pid_namespace == own_pids && found.mount_namespace == own_mounts)
            continue;
        census->foreigners =
            array_reserve(census->foreigners, &census->room, census->count + 1, sizeof found);
        census->foreigners[census->count++] = found;
    }
    closedir(proc);
    if (census->count > 0)
        qsort(census->foreigners, census->count, sizeof *census->foreigners, by_mount_namespace);
}

uint32_t census_find(struct census *census, uint64_t pid_namespace, uint32_t inner_pid)
{
    census_take(census);
    for (size_t i = 0; i < census->count; i++) {
        struct foreigner *candidate = &census->foreigners[i];
        struct process_status status;

        if (candidate->pid_namespace != pid_namespace)
            continue;
        if (candidate->inner_pid == 0 && process_status(candidate->pid, &status))
            candidate->inner_pid = status.inner_pid;
        if (candidate->inner_pid == inner_pid)
            return candidate->pid;
    }
    return 0;
}

void census_free(struct census *census)
{
    free(census->foreigners);
    *census = (struct census){0};
}
