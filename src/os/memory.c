#include "os/memory.h"

#include <errno.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "os/syscall.h"

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLD
#define MADV_COLD 20
#endif

size_t pa_page_size;

/* The number of the huge page that was split last. It is only a hint, so any thread writes it. */
static uintptr_t last_split;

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

/* Advice on part of a huge page splits it, from Linux 5.4. This advice does nothing else that
 * matters to a page that is about to go. */
static void split_around(uintptr_t page)
{
    if (page / PA_HUGE_PAGE_SIZE == PA_PEEK(last_split))
        return;
    PA_POKE(last_split, page / PA_HUGE_PAGE_SIZE);
    PA_SYSCALL(madvise, page, pa_page_size, MADV_COLD);
}

bool pa_os_release(void *address, size_t size)
{
    const uintptr_t start = (uintptr_t)address;

    /* Otherwise part of a huge page leaves RSS, but stays in use until memory runs short. */
    if (start % PA_HUGE_PAGE_SIZE != 0)
        split_around(start);
    if ((start + size) % PA_HUGE_PAGE_SIZE != 0)
        split_around(start + size - pa_page_size);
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
    PA_POKE(last_split, 0);
    PA_SYSCALL(madvise, address, PA_HUGE_PAGE_SIZE, MADV_HUGEPAGE);
    /* Without a huge page to give, this still beats 512 separate faults. */
    if (PA_SYSCALL(madvise, address, PA_HUGE_PAGE_SIZE, MADV_POPULATE_WRITE) == -EINVAL)
        touch_through_futex(address);
    pa_os_forbid_huge_pages(address, PA_HUGE_PAGE_SIZE);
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
