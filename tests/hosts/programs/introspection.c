/* mallinfo, malloc_stats and malloc_trim speak for small and large blocks alike. */
#include "../support/host.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

static const size_t small_and_large[] = {256, 4096};

static size_t in_use_by_mallinfo2(void)
{
    const struct mallinfo2 info = mallinfo2();

    EXPECT_EQUAL(info.uordblks + info.fordblks, info.arena);
    return info.uordblks + info.hblkhd;
}

static size_t in_use_by_mallinfo(void)
{
    const struct mallinfo info = mallinfo();

    return (size_t)info.uordblks + (size_t)info.hblkhd;
}

/* Tools that parse this text take the last total. */
static size_t in_use_by_malloc_stats(void)
{
    static const char label[] = "in use bytes     =";
    char text[8192] = "";
    const int saved = dup(STDERR_FILENO), capture = memfd_create("stats", 0);
    size_t bytes = 0;

    dup2(capture, STDERR_FILENO);
    malloc_stats();
    dup2(saved, STDERR_FILENO);
    EXPECT(pread(capture, text, sizeof text - 1, 0) > 0);
    close(capture);
    close(saved);
    for (const char *line = strstr(text, label); line != NULL; line = strstr(line + 1, label))
        bytes = strtoul(line + strlen(label), NULL, 10);
    return bytes;
}

static void expect_both_kinds_counted(size_t (*in_use)(void))
{
    for (size_t i = 0; i < COUNT(small_and_large); i++) {
        const size_t before = in_use();
        void *chain = chain_allocate(small_and_large[i], 16 * MIB);

        EXPECT_AT_MOST(before + 15 * MIB, in_use());
        EXPECT_AT_MOST(in_use(), before + 19 * MIB);
        chain_free(chain);
        EXPECT_AT_MOST(in_use(), before + MIB);
    }
}

CASE(mallinfo2_counts_both_kinds, LIKE_GLIBC)
{
    expect_both_kinds_counted(in_use_by_mallinfo2);
}

CASE(mallinfo_counts_both_kinds, LIKE_GLIBC)
{
    expect_both_kinds_counted(in_use_by_mallinfo);
}

CASE(malloc_stats_counts_both_kinds, LIKE_GLIBC)
{
    expect_both_kinds_counted(in_use_by_malloc_stats);
}

CASE(malloc_info_still_writes_its_document, LIKE_GLIBC)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);

    EXPECT_EQUAL(malloc_info(0, stream), 0);
    fclose(stream);
    EXPECT(strstr(text, "<malloc version=") == text && strstr(text, "</malloc>") != NULL);
}

CASE(malloc_trim_gives_back_both_kinds, NATIVE)
{
    for (size_t i = 0; i < COUNT(small_and_large); i++) {
        const int64_t before = resident_bytes();

        /* Refilling teaches an allocator to hold on, and the last block pins the top. */
        for (int round = 0; round < 3; round++)
            chain_free(chain_allocate(small_and_large[i], 32 * MIB));
        void *chain = chain_allocate(small_and_large[i], 32 * MIB), *pin = malloc(100 * KIB);

        chain_free(chain);
        const int64_t untrimmed = resident_bytes();
        const int released = malloc_trim(0);

        EXPECT_AT_MOST(resident_bytes(), before + 2 * MIB);
        EXPECT(released == 1 || untrimmed < before + (int64_t)(4 * MIB));
        free(pin);
    }
}
