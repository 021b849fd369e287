#include "os/file.h"

#include <errno.h>
#include <fcntl.h>

#include "os/syscall.h"

int pa_file_open(int directory, const char *path, int flags, unsigned mode)
{
    return (int)PA_SYSCALL(openat, directory, path, flags | O_CLOEXEC | O_NOCTTY, mode);
}

void pa_file_close(int descriptor)
{
    PA_SYSCALL(close, descriptor);
}

bool pa_file_remove(int directory, const char *path)
{
    return PA_SYSCALL(unlinkat, directory, path) == 0;
}

bool pa_file_write(int descriptor, const char *bytes, size_t size)
{
    while (size > 0) {
        const long written = PA_SYSCALL(write, descriptor, bytes, size);

        if (written == -EINTR)
            continue;
        if (written <= 0)
            return false;
        bytes += written;
        size -= (size_t)written;
    }
    return true;
}

bool pa_file_lock(int descriptor)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    return PA_SYSCALL(fcntl, descriptor, F_OFD_SETLK, &lock) == 0;
}

bool pa_file_is_locked(int descriptor)
{
    struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET};

    return PA_SYSCALL(fcntl, descriptor, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}
