/* The malloc family's contract, as glibc keeps it. */
#include "../support/host.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Both sides of every line: classes, the small limit, glibc's caches and its mmap thresholds. */
static const size_t sizes[] = {1,   8,   16,   17,   100,  256,  496,   511,    512,
                               513, 528, 1000, 1032, 1033, 4096, 20000, 200000, 5 * MIB};
static const size_t impossible_sizes[] = {SIZE_MAX,        SIZE_MAX - 7, SIZE_MAX - 16,
                                          SIZE_MAX - 4096, PTRDIFF_MAX,  (size_t)PTRDIFF_MAX + 1,
                                          (size_t)1 << 60};

enum source { MALLOC, CALLOC, REALLOC, REALLOCARRAY, ALIGNED_ALLOC, MEMALIGN, POSIX_MEMALIGN };
enum { VALLOC = POSIX_MEMALIGN + 1, PVALLOC, SOURCES };

static void *allocate(int source, size_t alignment, size_t size)
{
    void *block = NULL;

    switch (source) {
    case MALLOC:
        return malloc(size);
    case CALLOC:
        return calloc(1, size);
    case REALLOC:
        return realloc(NULL, size);
    case REALLOCARRAY:
        return reallocarray(NULL, size, 1);
    case ALIGNED_ALLOC:
        return aligned_alloc(alignment, size);
    case MEMALIGN:
        return memalign(alignment, size);
    case VALLOC:
        return valloc(size);
    case PVALLOC:
        return pvalloc(size);
    default:
        errno = posix_memalign(&block, alignment, size);
        return block;
    }
}

/* Holds several at once, since the first block of a pool is aligned by luck. */
static void expect_aligned_blocks(int source, size_t alignment, size_t size)
{
    void *blocks[5];

    for (size_t i = 0; i < COUNT(blocks); i++) {
        blocks[i] = allocate(source, alignment, size);
        if (blocks[i] == NULL || (uintptr_t)blocks[i] % (alignment < 16 ? 16 : alignment) != 0)
            fail_at(__FILE__, __LINE__, "source %d gave %p for %zu bytes aligned to %zu", source,
                    blocks[i], size, alignment);
        EXPECT_AT_MOST(size, malloc_usable_size(blocks[i]));
        memset(blocks[i], (int)i, malloc_usable_size(blocks[i]));
    }
    for (size_t i = 0; i < COUNT(blocks); i++) {
        EXPECT(is_filled(blocks[i], malloc_usable_size(blocks[i]), (int)i));
        free(blocks[i]);
    }
}

CASE(every_size_is_aligned_and_usable, LIKE_GLIBC)
{
    for (int source = MALLOC; source <= REALLOCARRAY; source++)
        for (size_t size = 0; size <= 2100; size++)
            expect_aligned_blocks(source, 16, size);
    EXPECT_EQUAL(malloc_usable_size(NULL), 0);
}

CASE(aligned_requests_are_aligned, LIKE_GLIBC)
{
    for (int source = ALIGNED_ALLOC; source <= POSIX_MEMALIGN; source++) {
        for (size_t alignment = 8; alignment <= 2 * MIB; alignment *= 2) {
            expect_aligned_blocks(source, alignment, alignment);
            for (size_t size = 0; size <= 600; size += alignment <= 1024 ? 1 : 100)
                expect_aligned_blocks(source, alignment, size);
        }
    }
}

CASE(page_requests_are_aligned, LIKE_GLIBC)
{
    const size_t page = (size_t)getpagesize();
    void *block = pvalloc(1);

    EXPECT_AT_MOST(page, malloc_usable_size(block));
    free(memset(block, 1, page));
    for (size_t i = 0; i < COUNT(sizes); i++) {
        expect_aligned_blocks(VALLOC, page, sizes[i]);
        expect_aligned_blocks(PVALLOC, page, sizes[i]);
    }
}

/* The answers differ between versions of glibc, so they are printed and compared. */
CASE(bad_alignments_get_glibcs_answer, LIKE_GLIBC)
{
    static const size_t alignments[] = {
        0, 1, 2, 3, 4, 12, 24, 48, 100, 384, 5000, SIZE_MAX / 2 + 1, SIZE_MAX};

    for (int source = ALIGNED_ALLOC; source <= POSIX_MEMALIGN; source++) {
        for (size_t i = 0; i < COUNT(alignments); i++) {
            for (size_t size = 48; size < 5000; size *= 10) {
                void *block = allocate(source, alignments[i], size);
                size_t rounded = 16;

                printf("%d %zu %zu: %d\n", source, alignments[i], size, block ? 0 : errno);
                while (block != NULL && rounded < alignments[i])
                    rounded *= 2;
                EXPECT_EQUAL((uintptr_t)block % rounded, 0);
                free(block);
            }
        }
    }
}

CASE(zero_sizes_give_distinct_blocks, LIKE_GLIBC)
{
    void *blocks[SOURCES * 20];

    for (size_t i = 0; i < COUNT(blocks); i++) {
        blocks[i] = i < 3 ? calloc(i % 2, i / 2) : allocate((int)(i % SOURCES), 32, 0);
        EXPECT(blocks[i] != NULL);
        for (size_t earlier = 0; earlier < i; earlier++)
            EXPECT(blocks[earlier] != blocks[i]);
    }
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i]);
    free(NULL);
}

CASE(realloc_to_zero_frees, LIKE_GLIBC)
{
    const size_t before = mallinfo2().uordblks;

    for (size_t i = 0; i < 20000; i++) {
        EXPECT(realloc(malloc(400), 0) == NULL);
        EXPECT(reallocarray(malloc(4000), 0, 8) == NULL);
    }
    EXPECT_AT_MOST(mallinfo2().uordblks, before + MIB);
}

CASE(realloc_keeps_contents_between_any_sizes, LIKE_GLIBC)
{
    for (int source = 0; source < SOURCES; source++) {
        for (size_t pair = 0; pair < COUNT(sizes) * COUNT(sizes); pair++) {
            const size_t from = sizes[pair / COUNT(sizes)], to = sizes[pair % COUNT(sizes)];

            if (source != MALLOC && (from > MIB || to > MIB))
                continue;
            void *block = allocate(source, 64, from);
            /* Programs that ask for the usable size do use it. */
            const size_t usable = malloc_usable_size(block);

            block = realloc(memset(block, (int)pair, usable), to);
            EXPECT(block != NULL && (uintptr_t)block % 16 == 0);
            EXPECT(is_filled(block, usable < to ? usable : to, (int)pair));
            free(memset(block, 0xff, to));
        }
    }
}

CASE(calloc_clears_used_memory, LIKE_GLIBC)
{
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        const size_t size = sizes[i / 2] < sizeof(void *) ? sizeof(void *) : sizes[i / 2];
        void *chain = NULL;

        chain_free(chain_allocate(size, 2 * MIB));
        if (i % 2)
            malloc_trim(0);
        for (size_t bytes = 0; bytes < 3 * MIB; bytes += size) {
            void **block = calloc(size, 1);

            EXPECT(block != NULL && is_filled(block, size, 0));
            *block = chain;
            chain = block;
        }
        chain_free(chain);
    }
}

#define EXPECT_NO_MEMORY(call) (errno = 0, EXPECT((call) == NULL && errno == ENOMEM))

CASE(failure_is_null_and_enomem, LIKE_GLIBC)
{
    volatile size_t wraps_to_16 = SIZE_MAX / 16 + 2;
    void *untouched = &untouched;

    for (size_t i = 0; i < COUNT(impossible_sizes); i++) {
        for (int source = 0; source < SOURCES; source++)
            EXPECT_NO_MEMORY(allocate(source, 64, impossible_sizes[i]));
        EXPECT_EQUAL(posix_memalign(&untouched, 64, impossible_sizes[i]), ENOMEM);
        EXPECT(untouched == &untouched);
    }
    EXPECT_NO_MEMORY(calloc(wraps_to_16, 16));
    EXPECT_NO_MEMORY(calloc(16, wraps_to_16));
    EXPECT_NO_MEMORY(reallocarray(NULL, wraps_to_16, 16));
}

CASE(failed_realloc_keeps_the_block, LIKE_GLIBC)
{
    for (size_t i = 0; i < COUNT(sizes); i++) {
        void *volatile block = filled_block(sizes[i], 7);

        for (size_t j = 0; j < COUNT(impossible_sizes); j++)
            EXPECT_NO_MEMORY(realloc(block, impossible_sizes[j]));
        churn(i, 1000);
        EXPECT(is_filled(block, sizes[i], 7));
        free(block);
    }
}

static void *free_watching_errno(void *chain)
{
    while (chain != NULL) {
        void *next = *(void **)chain;

        errno = EDOM;
        free(chain);
        EXPECT_EQUAL(errno, EDOM);
        chain = next;
    }
    return NULL;
}

/* Native, since an emulator makes brk fail, and then glibc itself sets errno. */
CASE(success_leaves_errno_alone, NATIVE)
{
    for (size_t size = 64; size <= 64 * MIB; size *= 32) {
        errno = EDOM;
        void *here = chain_allocate(size, 24 * MIB), *elsewhere = chain_allocate(size, 8 * MIB);

        EXPECT_EQUAL(errno, EDOM);
        free_watching_errno(here);
        join_thread(start_thread(free_watching_errno, elsewhere));
    }
}

/* glibc 2.36 has no sized frees, and offers cfree to old programs only. */
CASE(sized_and_old_frees_free, PYARENA_ONLY)
{
    void (*old_free)(void *) = find_symbol(RTLD_DEFAULT, "cfree");
    void (*sized)(void *, size_t) = find_symbol(RTLD_DEFAULT, "free_sized");
    void (*aligned)(void *, size_t, size_t) = find_symbol(RTLD_DEFAULT, "free_aligned_sized");
    const size_t before = mallinfo2().uordblks;

    for (size_t i = 0; i < 50000; i++) {
        const size_t size = i % 1200, alignment = (size_t)16 << i % 9;

        old_free(malloc(size));
        sized(malloc(size), size);
        sized(realloc(malloc(1200 - size), size + 1), size + 1);
        aligned(aligned_alloc(alignment, size), alignment, size);
    }
    sized(NULL, 8);
    aligned(NULL, 16, 16);
    EXPECT_AT_MOST(mallinfo2().uordblks, before + 2 * MIB);
}

CASE(libc_grows_and_frees_our_blocks, LIKE_GLIBC)
{
    char *text = NULL, *line = malloc(4);
    size_t text_size = 0, line_size = 4;
    FILE *stream = open_memstream(&text, &text_size);

    for (int width = 1; width < 20000; width *= 3)
        fprintf(stream, "%*d\n", width, 1);
    EXPECT_EQUAL(fclose(stream), 0);
    stream = fmemopen(text, text_size, "r");
    for (int width = 1; width < 20000; width *= 3)
        EXPECT_EQUAL(getline(&line, &line_size, stream), width + 1);
    fclose(stream);
    free(line);
    free(text);
    free(realpath(".", NULL));
}

extern void *__libc_malloc(size_t size);

CASE(blocks_straight_from_glibc_are_accepted, LIKE_GLIBC)
{
    for (size_t i = 0; i < COUNT(sizes); i++) {
        void *block = memset(__libc_malloc(sizes[i]), 3, sizes[i]);

        EXPECT_AT_MOST(sizes[i], malloc_usable_size(block));
        block = realloc(block, 300);
        EXPECT(is_filled(block, sizes[i] < 300 ? sizes[i] : 300, 3));
        free(block);
        free(__libc_malloc(sizes[i]));
        churn(i, 500);
    }
}

CASE(the_host_may_move_the_break, LIKE_GLIBC)
{
    char *own[8];

    for (size_t i = 0; i < COUNT(own); i++) {
        void *chain = chain_allocate(3000, 4 * MIB);

        own[i] = sbrk(5000);
        EXPECT(own[i] != (void *)-1);
        memset(own[i], 9, 5000);
        chain_free(chain);
        malloc_trim(0);
    }
    for (size_t i = 0; i < COUNT(own); i++)
        EXPECT(is_filled(own[i], 5000, 9));
}
