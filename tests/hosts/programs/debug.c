/* PYARENA_DEBUG: fill patterns and guard bytes. */
#include "../support/aborts.h"
#include "../support/census.h"
#include "../support/host.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NEW_BYTE = 0xcd, FREED_BYTE = 0xdd };

static const size_t sizes[] = {0, 1, 15, 16, 24, 100, 496, 511, 512, 513, 1000, 5000, 300000};

CASE(new_blocks_are_filled, GUARDED)
{
    EXPECT(census_of(getpid()).header.flags & PA_SEGMENT_DEBUG);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        const size_t size = sizes[i];
        char *grown = realloc(filled_block(size, 1), size + 40);

        EXPECT(is_filled(malloc(size), size, NEW_BYTE));
        EXPECT(is_filled(aligned_alloc(64, size), size, NEW_BYTE));
        EXPECT(is_filled(calloc(1, size), size, 0));
        EXPECT(is_filled(grown, size, 1) && is_filled(grown + size, 40, NEW_BYTE));
    }
}

CASE(freed_blocks_are_filled, GUARDED)
{
    for (size_t size = 64; size < 1000; size += 300) {
        const size_t marks = size <= SMALL_MAX ? 16 : 48;
        char *block = allocate_array(size, 3)[1];

        free(block);
        EXPECT(is_filled(block + marks, size - marks, FREED_BYTE));
    }
}

static void *overrun(char *block, size_t size)
{
    block[size] = '\0';
    return blame(block);
}

static void overrun_and_free(size_t size)
{
    free(overrun(malloc(size), size));
}

static void overrun_and_realloc(size_t size)
{
    EXPECT(realloc(overrun(calloc(1, size), size), size + 1) != NULL);
}

static void overrun_an_aligned_block(size_t size)
{
    free(overrun(aligned_alloc(128, size), size));
}

static void overrun_a_shrunk_block(size_t size)
{
    free(overrun(realloc(malloc(size + 5), size + 1), size + 1));
}

static void overrun_far(size_t size)
{
    free(blame(memset(malloc(size), 'x', size + 16)));
}

CASE(a_write_past_the_requested_size_is_caught, GUARDED)
{
    for (size_t i = 0; i < COUNT(sizes); i++) {
        expect_abort(overrun_and_free, sizes[i], "overflow", "");
        expect_abort(overrun_and_realloc, sizes[i], "overflow", "");
        expect_abort(overrun_an_aligned_block, sizes[i], "overflow", "");
        expect_abort(overrun_a_shrunk_block, sizes[i], "overflow", "");
        expect_abort(overrun_far, sizes[i], sizes[i] < 400 ? "overflow" : "", NULL);
    }
}

static void free_guarded_twice(size_t size)
{
    free(blame(malloc(size)));
    free(*culprit);
}

CASE(a_double_free_is_not_taken_for_an_overflow, GUARDED)
{
    expect_abort(free_guarded_twice, 1, "double free", "size class");
    expect_abort(free_guarded_twice, 100, "double free", "size class");
    expect_abort(free_guarded_twice, 700, "double free", NULL);
}

CASE(print_whether_blocks_are_filled, SCRIPTED)
{
    puts(is_filled(malloc(100), 100, NEW_BYTE) ? "on" : "off");
}
