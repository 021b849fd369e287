#include "read/process.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/number.h"
#include "base/text.h"
#include "telemetry/layout.h"

struct proc_path {
    char text[80];
};

static struct proc_path proc_path(uint32_t pid, const char *leaf)
{
    struct proc_path path;

    if (pid == 0)
        snprintf(path.text, sizeof path.text, "/proc/self/%s", leaf);
    else
        snprintf(path.text, sizeof path.text, "/proc/%u/%s", pid, leaf);
    return path;
}

int process_open(uint32_t pid, const char *leaf)
{
    return open(proc_path(pid, leaf).text, O_RDONLY | O_CLOEXEC);
}

/* Returns the length, which is 0 on failure. */
static size_t read_text(uint32_t pid, const char *leaf, char *text, size_t size)
{
    int file = process_open(pid, leaf);

    if (file < 0)
        return 0;
    ssize_t length = read(file, text, size - 1);
    close(file);
    text[length > 0 ? length : 0] = '\0';
    return length > 0 ? (size_t)length : 0;
}

/* The number that comes after `skipped` words. */
static uint64_t number_after(const char *text, int skipped)
{
    for (; skipped > 0; skipped--) {
        text += strspn(text, " \t");
        text += strcspn(text, " \t");
    }
    return strtoull(text, NULL, 10);
}

uint64_t process_namespace(uint32_t pid, const char *kind)
{
    char leaf[16];
    struct stat status;

    snprintf(leaf, sizeof leaf, "ns/%s", kind);
    return stat(proc_path(pid, leaf).text, &status) == 0 ? status.st_ino : 0;
}

bool process_is_in_first_namespace(void)
{
    /* The kernel's PROC_PID_INIT_INO. */
    return process_namespace(0, "pid") == 0xeffffffc;
}

enum { STATE_FIELD = 3, PARENT_FIELD = 4, THREADS_FIELD = 20, START_FIELD = 22, STAT_ROOM = 1024 };

/* Returns where the state is in `text`, or NULL. */
static const char *read_stat(uint32_t pid, char text[STAT_ROOM])
{
    char leaf[32];

    /* The process's own file would sum over all its threads. */
    snprintf(leaf, sizeof leaf, "task/%u/stat", pid);
    if (pid == 0 || !read_text(pid, leaf, text, STAT_ROOM))
        return NULL;
    const char *name_end = strrchr(text, ')'); /* The name may hold anything. */
    return name_end == NULL || name_end[1] == '\0' ? NULL : name_end + 2;
}

uint32_t process_parent(uint32_t pid)
{
    char text[STAT_ROOM];
    const char *state = read_stat(pid, text);

    return state != NULL ? (uint32_t)number_after(state, PARENT_FIELD - STATE_FIELD) : 0;
}

bool process_descends_from(uint32_t pid, uint32_t ancestor)
{
    for (int steps = 0; pid != 0 && pid != ancestor && steps < 256; steps++)
        pid = process_parent(pid);
    return pid != 0 && pid == ancestor;
}

bool process_start_ticks(uint32_t pid, uint64_t *ticks)
{
    char text[STAT_ROOM];
    const char *state = read_stat(pid, text);

    if (state == NULL)
        return false;
    *ticks = number_after(state, START_FIELD - STATE_FIELD);
    /* A process whose first thread has ended looks like a zombie while the others run. */
    return (*state != 'Z' && *state != 'X') || number_after(state, THREADS_FIELD - STATE_FIELD) > 1;
}

/* For a line such as "Pss:  12 kB". */
static void take_size(const char *line, const char *name, uint64_t *bytes)
{
    if (strncmp(line, name, strlen(name)) == 0)
        *bytes = number_after(line, 1) << 10;
}

bool process_status(uint32_t pid, struct process_status *status)
{
    FILE *file = pid != 0 ? fopen(proc_path(pid, "status").text, "re") : NULL;
    uint64_t rss_bytes = 0;
    char line[512];

    if (file == NULL)
        return false;
    *status = (struct process_status){.inner_pid = pid, .group_pid = pid};
    while (fgets(line, sizeof line, file) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, "Name:\t", 6) == 0)
            text_clean(status->name, sizeof status->name, line + 6, sizeof line - 6);
        else if (strncmp(line, "Tgid:\t", 6) == 0)
            status->group_pid = (uint32_t)number_after(line, 1);
        else if (strncmp(line, "Uid:\t", 5) == 0)
            status->uid = (uint32_t)number_after(line, 2);
        else if (strncmp(line, "NSpid:\t", 7) == 0)
            status->inner_pid = (uint32_t)number_after(strrchr(line, '\t'), 0);
        else if (strncmp(line, "PPid:\t", 6) == 0)
            status->parent_pid = (uint32_t)number_after(line, 1);
        else if (strncmp(line, "Threads:\t", 9) == 0)
            status->threads = (uint32_t)number_after(line, 1);
        take_size(line, "VmRSS:", &rss_bytes);
        take_size(line, "VmHWM:", &status->peak_rss_bytes);
        take_size(line, "RssFile:", &status->file_bytes);
        take_size(line, "RssShmem:", &status->shared_bytes);
    }
    fclose(file);
    status->anonymous_bytes = excess(rss_bytes, status->file_bytes + status->shared_bytes);
    return true;
}

bool process_pss(uint32_t pid, struct process_pss *pss)
{
    char text[4096];

    *pss = (struct process_pss){0};
    if (!read_text(pid, "smaps_rollup", text, sizeof text))
        return false;
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) != NULL;) {
        take_size(line, "Pss:", &pss->whole);
        take_size(line, "Pss_Anon:", &pss->anonymous);
        take_size(line, "Pss_File:", &pss->files);
        take_size(line, "Pss_Shmem:", &pss->shared);
    }
    return pss->whole != 0;
}

void process_title(uint32_t pid, char *title, size_t size)
{
    size_t length = read_text(pid, "cmdline", title, size);

    for (size_t i = 0; i < length; i++) {
        if (title[i] == '\0' || title[i] == '\n' || title[i] == '\t')
            title[i] = ' ';
    }
    while (length > 0 && title[length - 1] == ' ')
        length--;
    memset(title + length, 0, size - length);
}

bool process_maps(uint32_t pid, struct process_maps *maps)
{
    enum { INODE_FIELD = 4 };
    FILE *file = fopen(proc_path(pid, "maps").text, "re");
    char line[PATH_MAX];

    if (file == NULL)
        return false;
    *maps = (struct process_maps){0};
    while (fgets(line, sizeof line, file) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        const char *path = strchr(line, '/');
        const char *name = path != NULL ? strrchr(path, '/') + 1 : "";

        if (strncmp(name, "libpyarena.so", strlen("libpyarena.so")) == 0) {
            maps->has_library = true;
        } else if (strncmp(name, PA_SEGMENT_PREFIX, strlen(PA_SEGMENT_PREFIX)) == 0 &&
                   strstr(line, " rw-s ") != NULL) {
            maps->segment_inode = number_after(line, INODE_FIELD);
            snprintf(maps->segment_path, sizeof maps->segment_path, "%s", path);
        }
    }
    fclose(file);
    return true;
}

bool process_thread_name(uint32_t pid, uint32_t tid, char *name, size_t size)
{
    char leaf[32];
    char raw[32];

    snprintf(leaf, sizeof leaf, "task/%u/comm", tid);
    if (pid == 0 || !read_text(pid, leaf, raw, sizeof raw))
        return false;
    text_clean(name, size, raw, strcspn(raw, "\n"));
    return true;
}

int process_open_in_root(int root, const char *path, int flags)
{
    struct open_how how = {.flags = (unsigned)(flags | O_CLOEXEC),
                           .resolve = RESOLVE_IN_ROOT | RESOLVE_NO_MAGICLINKS};

    return (int)syscall(SYS_openat2, root, path, &how, sizeof how);
}

int process_open_directory(uint32_t pid, const char *path)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC;
    int root = open(proc_path(pid, "root").text, O_PATH | O_DIRECTORY | O_CLOEXEC);

    if (root < 0)
        return -1;
    int directory = process_open_in_root(root, path, flags);
    /* Before Linux 5.6. A link can then lead elsewhere, but only to segments that are visible. */
    if (directory < 0 && errno == ENOSYS)
        directory = openat(root, path + strspn(path, "/"), flags | O_NOFOLLOW);
    close(root);
    return directory;
}
