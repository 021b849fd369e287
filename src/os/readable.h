/* Telling whether memory can be read, without a descriptor, a signal or an unusual system call. */
#ifndef PYARENA_OS_READABLE_H
#define PYARENA_OS_READABLE_H

#include <errno.h>
#include <linux/futex.h>
#include <time.h>

#include "os/compiler.h"
#include "os/syscall.h"

/* Has the kernel compare the word with an unlikely value, and wait no time if it is equal. */
PA_INLINE bool pa_is_readable(uintptr_t address)
{
    static const struct timespec no_time = {0, 0};
    const long result =
        PA_SYSCALL(futex, address & ~(uintptr_t)3, FUTEX_WAIT_PRIVATE, 0x5bd1e995, &no_time);

    return result == -EAGAIN || result == -ETIMEDOUT;
}

#endif
