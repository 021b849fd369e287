#include "telemetry/identity.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "os/clock.h"
#include "os/file.h"
#include "os/syscall.h"

enum { STAT_COMMAND_FIELD = 2, STAT_START_FIELD = 22 };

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

/* The start time survives exec, so a new program finds its predecessor's file and replaces it. */
static uint64_t read_start_ticks(void)
{
    char line[512] = "";
    const int descriptor = pa_file_open(AT_FDCWD, "/proc/self/stat", O_RDONLY, 0);

    if (descriptor >= 0) {
        PA_SYSCALL(read, descriptor, line, sizeof line - 1);
        pa_file_close(descriptor);
    }

    /* The command is in parentheses, and may itself hold spaces and parentheses. */
    const char *cursor = strrchr(line, ')');
    uint64_t ticks = 0;

    for (int field = STAT_COMMAND_FIELD; cursor != NULL && field < STAT_START_FIELD; field++)
        cursor = strchr(cursor + 1, ' ');
    if (cursor == NULL)
        return pa_clock_read(CLOCK_REALTIME_COARSE);
    for (cursor++; *cursor >= '0' && *cursor <= '9'; cursor++)
        ticks = ticks * 10 + (uint64_t)(*cursor - '0');
    return ticks;
}

void pa_identity_read(struct pa_identity *identity)
{
    const uint32_t previous_pid = identity->pid;

    identity->pid = (uint32_t)PA_SYSCALL(getpid);
    identity->parent_pid = (uint32_t)PA_SYSCALL(getppid);
    /* A child that can see its parent shares its namespace. */
    if (previous_pid == 0 || identity->parent_pid != previous_pid)
        identity->pid_namespace = read_pid_namespace();
    identity->start_ticks = read_start_ticks();
}

bool pa_identity_is_mine(const struct pa_identity *identity)
{
    return PA_SYSCALL(getpid) == identity->pid;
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
