#include "os/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "os/file.h"
#include "os/syscall.h"

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

size_t pa_page_size;
bool pa_os_can_collapse;

/* The file lists the choices, with the current one in brackets. */
static bool huge_page_setting_allows(const char *path)
{
    char choices[80] = "";
    const int descriptor = pa_file_open(AT_FDCWD, path, O_RDONLY, 0);

    if (descriptor < 0)
        return false;
    PA_SYSCALL(read, descriptor, choices, sizeof choices - 1);
    pa_file_close(descriptor);
    return strstr(choices, "[always]") != NULL || strstr(choices, "madvise]") != NULL;
}

/* MADV_COLLAPSE itself heeds neither. */
void pa_os_read_huge_page_settings(void)
{
    pa_os_can_collapse = pa_os_has_huge_pages() &&
                         huge_page_setting_allows("/sys/kernel/mm/transparent_hugepage/enabled") &&
                         huge_page_setting_allows("/sys/kernel/mm/transparent_hugepage/defrag");
}

static bool map_at(void *address, size_t size, int flags, int descriptor)
{
    const long mapped = PA_SYSCALL(mmap, address, size, PROT_READ | PROT_WRITE,
                                   flags | MAP_FIXED_NOREPLACE, descriptor);

    /* Kernels before 4.17, and emulators, take the address as a hint. */
    if (mapped >= 0 && mapped != (long)address)
        PA_SYSCALL(munmap, mapped, size);
    return mapped == (long)address;
}

bool pa_os_map_at(void *address, size_t size)
{
    return map_at(address, size, MAP_PRIVATE | MAP_ANONYMOUS, -1);
}

bool pa_os_map_file_at(void *address, size_t size, int descriptor)
{
    return map_at(address, size, MAP_SHARED, descriptor);
}

bool pa_os_replace(void *address, size_t size, int descriptor)
{
    const int flags = descriptor < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;

    return PA_SYSCALL(mmap, address, size, PROT_READ | PROT_WRITE, flags | MAP_FIXED, descriptor) ==
           (long)address;
}

bool pa_os_extend(void *address, size_t old_size, size_t new_size)
{
    return PA_SYSCALL(mremap, address, old_size, new_size) == (long)address;
}

void pa_os_unmap(void *address, size_t size)
{
    PA_SYSCALL(munmap, address, size);
}

void *pa_os_map(size_t size)
{
    const long mapped =
        PA_SYSCALL(mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);

    return mapped >= 0 ? (void *)mapped : NULL;
}

bool pa_os_could_map(size_t size)
{
    void *mapped = pa_os_map(size);

    if (mapped != NULL)
        pa_os_unmap(mapped, size);
    return mapped != NULL;
}

bool pa_os_release(void *address, size_t size)
{
    return PA_SYSCALL(madvise, address, size, MADV_DONTNEED) == 0;
}

/* Has the kernel add zero to a word: a store that reports EFAULT instead of raising a signal. */
static bool touch_through_futex(void *word)
{
    return PA_SYSCALL(futex, word, FUTEX_WAKE_OP_PRIVATE, 0, 0, word,
                      FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 0)) >= 0;
}

bool pa_os_claim(void *address, size_t size)
{
    const long result = PA_SYSCALL(madvise, address, size, MADV_POPULATE_WRITE);

    if (result != -EINVAL)
        return result == 0;
    /* Before Linux 5.14. */
    for (size_t offset = 0; offset < size; offset += pa_page_size) {
        if (!touch_through_futex((char *)address + offset))
            return false;
    }
    return true;
}

void pa_os_forbid_huge_pages(void *address, size_t size)
{
    PA_SYSCALL(madvise, address, size, MADV_NOHUGEPAGE);
}

void pa_os_populate_huge(void *address)
{
    PA_SYSCALL(madvise, address, PA_HUGE_PAGE_SIZE, MADV_HUGEPAGE);
    /* Without a huge page to give, this still beats 512 separate faults. */
    if (PA_SYSCALL(madvise, address, PA_HUGE_PAGE_SIZE, MADV_POPULATE_WRITE) == -EINVAL)
        touch_through_futex(address);
    pa_os_forbid_huge_pages(address, PA_HUGE_PAGE_SIZE);
}

bool pa_os_collapse(void *address)
{
    return PA_SYSCALL(madvise, address, PA_HUGE_PAGE_SIZE, MADV_COLLAPSE) == 0;
}

bool pa_os_wipe_on_fork(void *address, size_t size)
{
    return PA_SYSCALL(madvise, address, size, MADV_WIPEONFORK) == 0;
}

uint64_t pa_os_limit(int resource)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};

    /* If the kernel will not say, assume the worst. */
    return PA_SYSCALL(prlimit64, 0, resource, NULL, &limit) == 0 ? limit.rlim_cur : 0;
}
