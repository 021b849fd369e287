#include "read/request.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

bool request_trim(int directory, const struct segment *segment, const struct reading *reading,
                  struct problem *problem)
{
    const struct pa_segment_header *header = &reading->header;
    const uint32_t asked =
        header->trim_asked + 1 + (header->trim_asked + 1 == header->trim_answered);
    struct stat status;

    if (reading->seen.state != PROCESS_RUNNING)
        return problem_set(problem, "process %u has ended, so there is nothing to trim",
                           reading_pid(reading));
    if (header->version == 1)
        return problem_set(problem, "process %u runs a pyarena that is too old to be asked",
                           reading_pid(reading));

    const int file =
        openat(directory, segment->name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    bool done = file >= 0 && fstat(file, &status) == 0;

    if (done &&
        (status.st_ino != segment->status.st_ino || status.st_dev != segment->status.st_dev)) {
        done = false;
        errno = ESTALE;
    }
    /* Its mode may have been opened up, so that others can watch. */
    if (done && geteuid() != 0 && geteuid() != status.st_uid) {
        done = false;
        errno = EACCES;
    }
    done = done && pwrite(file, &asked, sizeof asked,
                          offsetof(struct pa_segment_header, trim_asked)) == sizeof asked;
    if (!done)
        problem_set(problem, "cannot ask process %u: %s%s", reading_pid(reading), strerror(errno),
                    errno == EACCES ? "; only its segment's owner or root may" : "");
    if (file >= 0)
        close(file);
    return done;
}
