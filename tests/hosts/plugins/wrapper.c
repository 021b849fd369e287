/* A second preload in the manner of a tracer: its wrappers of system calls allocate. */
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static void take_a_note(void)
{
    free(malloc(48));
    free(calloc(1, 2000));
}

__attribute__((constructor)) static void start(void)
{
    munmap(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 4096);
}

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset)
{
    take_a_note();
    return (void *)syscall(SYS_mmap, address, size, protection, flags, file, offset);
}

int munmap(void *address, size_t size)
{
    take_a_note();
    return (int)syscall(SYS_munmap, address, size);
}

int mprotect(void *address, size_t size, int protection)
{
    take_a_note();
    return (int)syscall(SYS_mprotect, address, size, protection);
}

int madvise(void *address, size_t size, int advice)
{
    take_a_note();
    return (int)syscall(SYS_madvise, address, size, advice);
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    take_a_note();
    return (int)syscall(SYS_clock_gettime, clock, time);
}
