/* Large blocks come from glibc and go back to it, whatever is cached on the way. */
#include "../support/census.h"
#include "../support/host.h"

#include <dlfcn.h>
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

extern void __libc_free(void *block);

static struct mallinfo glibc_figures(void)
{
    static struct mallinfo (*glibc_alone)(void);

    if (glibc_alone == NULL)
        glibc_alone = find_symbol(RTLD_DEFAULT, "__libc_mallinfo");
    return glibc_alone();
}

static int64_t cached_bytes(void)
{
    return census_of(getpid()).large_cached_bytes;
}

static void *fill_the_cache(void *unused)
{
    for (size_t size = SMALL_MAX + 8; size < 300 * KIB; size += size / 16)
        chain_free(chain_allocate(size, size < 32 * KIB ? 100 * size : 4 * size));
    return (void *)cached_bytes();
}

CASE(the_line_is_at_512_bytes, PYARENA_ONLY)
{
    const struct census before = census_of(getpid());
    void *small = malloc(SMALL_MAX), *large = malloc(SMALL_MAX + 1);
    const struct census after = census_of(getpid());

    EXPECT_EQUAL(after.small_allocs - before.small_allocs, 1);
    EXPECT_EQUAL(after.large_live - before.large_live, 1);
    EXPECT_EQUAL(after.large_live_bytes - before.large_live_bytes, malloc_usable_size(large));
    free(small);
    __libc_free(large);
}

CASE(large_totals_are_exact, PYARENA_ONLY)
{
    const struct census before = census_of(getpid());
    void *blocks[200] = {0};
    uint64_t seed = 1;
    int64_t bytes = 0, count = 0;

    for (int step = 0; step < 5000; step++) {
        void **slot = &blocks[next_random(&seed) % COUNT(blocks)];
        const size_t size = 1 + next_random(&seed) % (step % 50 ? 3000 : 3 * MIB);

        if (step % 4 != 0) {
            free(*slot);
            *slot = NULL;
        }
        *slot = step % 4 == 1   ? calloc(1, size)
                : step % 4 == 2 ? aligned_alloc(64, size + SMALL_MAX)
                                : realloc(*slot, size);
    }
    for (size_t i = 0; i < COUNT(blocks); i++) {
        if ((uintptr_t)blocks[i] - before.header.arena_base > 1024 * MIB) {
            bytes += (int64_t)malloc_usable_size(blocks[i]);
            count++;
        }
    }
    EXPECT_EQUAL(census_of(getpid()).large_live - before.large_live, count);
    EXPECT_EQUAL(census_of(getpid()).large_live_bytes - before.large_live_bytes, bytes);
}

CASE(the_cache_is_bounded_shown_and_flushed_by_malloc_trim, PYARENA_ONLY)
{
    const int in_use = glibc_figures().uordblks;
    const int64_t cached = (int64_t)fill_the_cache(NULL);

    EXPECT(cached > 0);
    EXPECT_AT_MOST(cached, 4 * MIB);
    EXPECT_AT_MOST(cached, glibc_figures().uordblks);
    malloc_trim(0);
    EXPECT_EQUAL(cached_bytes(), 0);
    /* glibc's own cache keeps up to 7 blocks of each size up to 1,032 bytes. */
    EXPECT_AT_MOST(glibc_figures().uordblks, in_use + 200 * KIB);
}

CASE(the_cache_is_flushed_by_thread_exit, PYARENA_ONLY)
{
    const int in_use = glibc_figures().uordblks;
    const int64_t before = cached_bytes();

    EXPECT((int64_t)join_thread(start_thread(fill_the_cache, NULL)) > before);
    EXPECT_EQUAL(cached_bytes(), before);
    EXPECT_AT_MOST(glibc_figures().uordblks, in_use + 32 * KIB);
}

static void expect_top_trimmed(void)
{
    for (int round = 0; round < 4; round++) {
        grow_and_shrink();
        chain_free(chain_allocate(100 * KIB, 3 * MIB));
        EXPECT_AT_MOST(glibc_figures().keepcost, 400 * KIB);
    }
}

CASE(the_hosts_trim_threshold_stands, LIKE_GLIBC)
{
    EXPECT(mallopt(M_TRIM_THRESHOLD, 128 * KIB) == 1);
    expect_top_trimmed();
}

CASE(the_users_trim_threshold_stands, SCRIPTED)
{
    expect_top_trimmed();
}

static void expect_mapped_from_256_kib(void)
{
    grow_and_shrink();
    malloc_trim(0);
    const size_t before = mallinfo2().hblks;
    /* glibc maps a block only when no free chunk will do. */
    void *chain = chain_allocate(MIB, 64 * MIB);

    EXPECT_AT_MOST(before + 12, mallinfo2().hblks);
    chain_free(chain);
    EXPECT_EQUAL(mallinfo2().hblks, before);
}

CASE(the_hosts_mmap_threshold_stands, LIKE_GLIBC)
{
    EXPECT_EQUAL(mallopt(M_MMAP_THRESHOLD, 256 * KIB), 1);
    expect_mapped_from_256_kib();
}

CASE(an_early_mmap_threshold_stands, EARLY)
{
    EXPECT_EQUAL(mallopt(M_MMAP_THRESHOLD, 256 * KIB), 1);
    continue_in_main(expect_mapped_from_256_kib);
}

CASE(the_users_mmap_threshold_stands, SCRIPTED)
{
    expect_mapped_from_256_kib();
}

/* What real-time programs do, so that they never fault after start-up. */
CASE(the_hosts_ban_on_trimming_stands, NATIVE)
{
    EXPECT(mallopt(M_TRIM_THRESHOLD, -1) == 1 && mallopt(M_MMAP_MAX, 0) == 1);
    const int64_t before = resident_bytes();

    chain_free(chain_allocate(64 * KIB, 96 * MIB));
    chain_free(chain_allocate(64, 16 * MIB));
    EXPECT_AT_MOST(before + 95 * MIB, resident_bytes());
}
