/* Pages. Addresses and sizes are whole pages; failure is `false`, and errno never changes. */
#ifndef PYARENA_OS_MEMORY_H
#define PYARENA_OS_MEMORY_H

#include "os/compiler.h"

/* The only huge page that is used. Where pages are above 4 KiB, huge ones are too big to pay. */
#define PA_HUGE_PAGE_SIZE (2 * PA_MIB)

/* Set once at start-up. Tests may set a multiple of the true size. */
extern PA_HIDDEN size_t pa_page_size;

PA_INLINE bool pa_os_has_huge_pages(void)
{
    return pa_page_size == 4 * PA_KIB;
}

/* Both map exactly at `address`, and fail rather than replace anything. */
bool pa_os_map_at(void *address, size_t size);
bool pa_os_map_file_at(void *address, size_t size, int descriptor);

/* Private zeroes, wherever the kernel likes; or NULL. */
void *pa_os_map(size_t size);

/* Puts a file, or private zeroes if `descriptor` is -1, in place of a mapping of ours. */
bool pa_os_replace(void *address, size_t size, int descriptor);

/* Grows a mapping where it stands. A file's mapping needs no descriptor for this. */
bool pa_os_extend(void *address, size_t old_size, size_t new_size);
void pa_os_unmap(void *address, size_t size);

/* Whether the kernel would grant `size` bytes now, anywhere. `size` need not be whole pages. */
bool pa_os_could_map(size_t size);

/* Takes the pages out of RSS at once and keeps the addresses. Fails on locked memory. */
bool pa_os_release(void *address, size_t size);

/* Backs pages now, for less than their faults would cost. For a file's, it fails where a later
 * store would have raised SIGBUS. */
bool pa_os_claim(void *address, size_t size);

void pa_os_forbid_huge_pages(void *address, size_t size);

/* Makes one huge page's worth resident, as a huge page if the kernel has one. The range is left
 * forbidding them, so it rejoins its neighbours' mapping and khugepaged never refills it. */
void pa_os_populate_huge(void *address);

bool pa_os_wipe_on_fork(void *address, size_t size);

/* The soft limit on a resource, or UINT64_MAX. Not for use after start-up. */
uint64_t pa_os_limit(int resource);

#endif
