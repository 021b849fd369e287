/* Programs that take memory straight from mmap. mappings.sh runs these. */
#include "../../hosts/support/host.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "site.h"

#define MAPPER(name, protection, flags)                                \
    __attribute__((noinline)) static char *name(size_t size, int file) \
    {                                                                  \
        const char *volatile mark = #name;                             \
        char *start = mmap(NULL, size, protection, flags, file, 0);    \
                                                                       \
        EXPECT(start != MAP_FAILED && mark != NULL);                   \
        return start;                                                  \
    }
#define WRITABLE (PROT_READ | PROT_WRITE)
#define OWN (MAP_PRIVATE | MAP_ANONYMOUS)

MAPPER(map_cut, WRITABLE, OWN)
MAPPER(map_covered, WRITABLE, OWN)
MAPPER(map_moved, WRITABLE, OWN)
MAPPER(map_gone, WRITABLE, OWN)
MAPPER(map_tiny, WRITABLE, OWN)
MAPPER(map_many, WRITABLE, OWN)
MAPPER(map_sparse, WRITABLE, OWN)
MAPPER(map_reserved, PROT_NONE, OWN)
MAPPER(map_read_only, PROT_READ, OWN)
MAPPER(map_file, WRITABLE, MAP_PRIVATE)
SITE(sparse_block)

__attribute__((noinline)) static void grow(char *start, size_t size)
{
    EXPECT(mremap(start, 4 * KIB, size, MREMAP_MAYMOVE) != MAP_FAILED);
}

CASE(mappings_in_parts, SCRIPTED)
{
    const int file = open("file", O_RDWR | O_CREAT, 0600);
    char *cut = map_cut(100 * MIB, -1);
    char *covered = map_covered(100 * MIB, -1);
    char *moved = map_moved(100 * MIB, -1);
    char *place = map_read_only(100 * MIB, -1);

    EXPECT(munmap(cut, 10 * MIB) == 0 && munmap(cut + 40 * MIB, 20 * MIB - 1) == 0);
    EXPECT(munmap(cut + 10 * MIB + 1, 10 * MIB) == -1 && errno == EINVAL);
    EXPECT(mremap(cut + 60 * MIB, 40 * MIB, 35 * MIB, 0) == cut + 60 * MIB);
    EXPECT(mmap(covered + 50 * MIB, 30 * MIB, PROT_READ, OWN | MAP_FIXED, -1, 0) != MAP_FAILED);
    EXPECT(mremap(moved, 50 * MIB, 40 * MIB, MREMAP_MAYMOVE | MREMAP_FIXED, place) == place);
    EXPECT(munmap(place, 15 * MIB) == 0);
    EXPECT(munmap(map_gone(100 * MIB, -1), 100 * MIB) == 0);
    grow(map_tiny(4 * KIB, -1), 64 * MIB);
    EXPECT(ftruncate(file, 100 * MIB) == 0);
    map_file(100 * MIB, file);
    grow(map_file(4 * KIB, file), 100 * MIB);
    for (int i = 0; i < 4000; i++)
        map_many(64 * KIB, -1);
    _exit(0);
}

CASE(barely_touched, SCRIPTED)
{
    char *reserved = map_reserved(1024 * MIB, -1);

    memset(map_sparse(1024 * MIB, -1) + 512 * MIB, 1, 32 * MIB);
    memset(sparse_block(1024 * MIB), 1, 16 * MIB);
    EXPECT(mprotect(reserved, 64 * MIB, WRITABLE) == 0);
    memset(reserved, 1, 48 * MIB);
    dprintf(STDOUT_FILENO, "%d\n", getpid());
    pause();
}

static void *map_and_unmap(void *unused)
{
    for (int i = 0; i < 5000; i++)
        EXPECT(munmap(map_gone(16 * MIB, -1), 16 * MIB) == 0);
    map_many(16 * MIB, -1);
    return unused;
}

CASE(threads_reuse_addresses, SCRIPTED)
{
    pthread_t threads[4];

    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(map_and_unmap, NULL);
    for (size_t i = 0; i < COUNT(threads); i++)
        join_thread(threads[i]);
    _exit(0);
}

CASE(mapping_calls_fail_and_succeed_alike, SCRIPTED)
{
    char *start = map_cut(64 * MIB, -1);

#define SHOW(failed) (errno = EDOM, printf("%d", failed), printf(" %d\n", errno))
    SHOW(mmap(NULL, 0, WRITABLE, OWN, -1, 0) == MAP_FAILED);
    SHOW(mmap(NULL, SIZE_MAX, WRITABLE, OWN, -1, 0) == MAP_FAILED);
    SHOW(mmap(NULL, MIB, WRITABLE, MAP_PRIVATE, -1, 0) == MAP_FAILED);
    SHOW(mmap64(NULL, MIB, WRITABLE, OWN, -1, 1) == MAP_FAILED);
    SHOW(mmap64(NULL, 64 * MIB, WRITABLE, OWN, -1, 0) == MAP_FAILED);
    SHOW(mremap(start, MIB, 2 * MIB, 0) == MAP_FAILED);
    SHOW(mremap(start, MIB, 128 * MIB, MREMAP_MAYMOVE) == MAP_FAILED);
    SHOW(munmap(start, 0));
    SHOW(munmap(start + MIB, MIB));
}
