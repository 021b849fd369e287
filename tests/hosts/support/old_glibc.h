/* Stand-ins for what the tests use of newer versions of glibc. */
#ifndef TESTS_HOSTS_OLD_GLIBC_H
#define TESTS_HOSTS_OLD_GLIBC_H

#include <malloc.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#if !__GLIBC_PREREQ(2, 33)
#define mallinfo2 mallinfo
#endif

#if !__GLIBC_PREREQ(2, 34)
static inline void closefrom(int first)
{
    for (int descriptor = first; descriptor < 1024; descriptor++)
        close(descriptor);
}

static inline pid_t _Fork(void)
{
    return (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}
#endif

#endif
