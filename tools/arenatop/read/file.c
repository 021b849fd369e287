#include "read/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

static int refuse(const char *name, int error, const char *reason, struct problem *problem)
{
    if (error == EACCES || error == EPERM)
        reason = "permission denied; run arenatop as the file's owner or as root";
    problem_set(problem, "%s: %s", name, reason != NULL ? reason : strerror(error));
    errno = error;
    return -1;
}

int file_open(int directory, const char *name, struct stat *status, struct problem *problem)
{
    static const char irregular[] = "not a regular file, so neither a segment nor a recording";

    if (fstatat(directory, name, status, AT_SYMLINK_NOFOLLOW) != 0)
        return refuse(name, errno, NULL, problem);
    if (S_ISLNK(status->st_mode))
        return refuse(name, ELOOP, "a symbolic link, which is not followed; name the file itself",
                      problem);
    if (!S_ISREG(status->st_mode))
        return refuse(name, EINVAL, irregular, problem);

    /* It may have been swapped since. O_NONBLOCK also refuses to wait for a lease. */
    int file = openat(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (file < 0)
        return refuse(name, errno, NULL, problem);
    if (fstat(file, status) != 0 || !S_ISREG(status->st_mode)) {
        close(file);
        return refuse(name, EINVAL, irregular, problem);
    }
    return file;
}

bool file_read_at(int file, void *data, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(file, (char *)data + done, size - done, (off_t)(offset + done));

        if (got > 0)
            done += (size_t)got;
        else if (got == 0 || errno != EINTR)
            return false;
    }
    return true;
}

bool file_write_all(int file, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t put = write(file, (const char *)data + done, size - done);

        if (put >= 0)
            done += (size_t)put;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = file, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool file_replace(const char *path, const void *data, size_t size, struct problem *problem)
{
    const int file = strcmp(path, "-") == 0
                         ? dup(STDOUT_FILENO)
                         : open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY | O_CLOEXEC, 0666);
    bool whole = file >= 0 && file_write_all(file, data, size);

    if (file >= 0 && close(file) != 0)
        whole = false;
    return whole || problem_set(problem, "cannot write %s: %s", path, strerror(errno));
}
