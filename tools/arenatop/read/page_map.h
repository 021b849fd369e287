/* Which pages of a process are resident. The kernel answers for 2 MiB at a time, so unlike a read
 * of smaps this never holds the process up. */
#ifndef ARENATOP_READ_PAGE_MAP_H
#define ARENATOP_READ_PAGE_MAP_H

#include <stdbool.h>
#include <stdint.h>
#include <unistd.h>

#include "read/file.h"
#include "read/process.h"

static inline int page_map_open(uint32_t pid)
{
    return pid != 0 ? process_open(pid, "pagemap") : -1;
}

static inline bool page_map_read(int page_map, uint64_t first_page, uint64_t *entries, size_t count)
{
    return file_read_at(page_map, entries, count * sizeof *entries, first_page * sizeof *entries);
}

static inline bool page_is_present(uint64_t entry)
{
    return entry >> 63;
}

/* Present, and backed by neither a file nor shared memory. The kernel's page of zeroes is too. */
static inline bool page_is_anonymous(uint64_t entry)
{
    return (entry >> 61 & 5) == 4;
}

/* No other process maps it. */
static inline bool page_is_exclusive(uint64_t entry)
{
    return entry >> 56 & 1;
}

#endif
