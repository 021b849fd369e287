#include "telemetry/identity.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "os/clock.h"
#include "os/file.h"
#include "os/syscall.h"
#include "util/text.h"

enum { STAT_STATE_FIELD = 3, STAT_THREADS_FIELD = 20, STAT_START_FIELD = 22 };

void pa_identity_name(struct pa_identity *identity, char *const *arguments)
{
    if (arguments == NULL || arguments[0] == NULL)
        return;

    const char *slash = strrchr(arguments[0], '/');
    const char *command = slash == NULL ? arguments[0] : slash + 1;

    memcpy(identity->command, command, strnlen(command, sizeof identity->command - 1));
    for (; *arguments != NULL && identity->arguments_size < sizeof identity->arguments;
         arguments++) {
        const size_t room = sizeof identity->arguments - identity->arguments_size;
        const size_t length = strnlen(*arguments, room - 1);

        memcpy(identity->arguments + identity->arguments_size, *arguments, length);
        identity->arguments_size += (uint32_t)length + 1;
    }
}

static uint64_t read_pid_namespace(void)
{
    struct stat status = {0};

    return PA_SYSCALL(newfstatat, AT_FDCWD, "/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

struct process_stat {
    uint32_t pid;
    bool is_zombie;
    uint64_t threads;
    uint64_t start_ticks;
};

/* `process` is a pid or "self". */
static bool read_stat(const char *process, struct process_stat *stat)
{
    char line[512] = "";
    char bytes[40];
    struct pa_text path = pa_text_over(bytes, sizeof bytes);

    pa_text_add(&path, "/proc/");
    pa_text_add(&path, process);
    pa_text_add(&path, "/stat");

    const int descriptor = pa_file_open(AT_FDCWD, path.bytes, O_RDONLY, 0);

    if (descriptor < 0)
        return false;
    PA_SYSCALL(read, descriptor, line, sizeof line - 1);
    pa_file_close(descriptor);

    /* The command is in parentheses, and may itself hold spaces and parentheses. */
    const char *cursor = strrchr(line, ')');
    const char *start = line;

    stat->pid = (uint32_t)pa_text_take_number(&start);
    for (int field = STAT_STATE_FIELD; field <= STAT_START_FIELD; field++) {
        if (cursor == NULL || (cursor = strchr(cursor, ' ')) == NULL)
            return false;
        cursor++;
        if (field == STAT_STATE_FIELD)
            stat->is_zombie = *cursor == 'Z' || *cursor == 'X';
        if (field == STAT_THREADS_FIELD)
            stat->threads = pa_text_take_number(&cursor);
    }
    /* A process whose first thread has ended looks like a zombie while the others run. */
    stat->is_zombie &= stat->threads <= 1;
    stat->start_ticks = pa_text_take_number(&cursor);
    return true;
}

void pa_identity_read(struct pa_identity *identity)
{
    const uint32_t previous_pid = identity->pid;
    struct process_stat stat;
    const bool has_proc = read_stat("self", &stat);

    identity->pid = (uint32_t)PA_SYSCALL(getpid);
    identity->parent_pid = (uint32_t)PA_SYSCALL(getppid);
    /* A child that can see its parent shares its namespace. */
    if (previous_pid == 0 || identity->parent_pid != previous_pid)
        identity->pid_namespace = read_pid_namespace();
    /* The start time survives exec, so a new program finds its predecessor's file. */
    identity->start_ticks = has_proc ? stat.start_ticks : pa_clock_read(CLOCK_REALTIME_COARSE);
    identity->sees_peers = has_proc && stat.pid == identity->pid;
}

enum pa_fate pa_identity_fate_of(const struct pa_identity *identity, const uint64_t name[3])
{
    char bytes[24];
    struct pa_text pid = pa_text_over(bytes, sizeof bytes);
    struct process_stat stat;

    if (!identity->sees_peers || name[0] != identity->pid_namespace)
        return PA_FATE_UNKNOWN;
    pa_text_add_number(&pid, name[1]);
    return read_stat(pid.bytes, &stat) && !stat.is_zombie && stat.start_ticks == name[2]
               ? PA_FATE_ALIVE
               : PA_FATE_ENDED;
}

bool pa_identity_is_mine(const struct pa_identity *identity)
{
    return PA_SYSCALL(getpid) == identity->pid;
}

bool pa_identity_has_one_thread(void)
{
    struct process_stat stat;

    /* A thread that has been joined is still counted for a moment. */
    for (int tries = 0; tries < 20 && read_stat("self", &stat); tries++) {
        if (stat.threads == 1)
            return true;
        PA_SYSCALL(nanosleep, &((struct timespec){0, 1000000}));
    }
    return false;
}

void pa_identity_publish(const struct pa_identity *identity, struct pa_segment_header *header)
{
    header->pid = identity->pid;
    header->parent_pid = identity->parent_pid;
    header->pid_namespace = identity->pid_namespace;
    header->start_ticks = identity->start_ticks;
    header->arguments_size = identity->arguments_size;
    memcpy(header->command, identity->command, sizeof header->command);
    memcpy(header->arguments, identity->arguments, sizeof header->arguments);
}
