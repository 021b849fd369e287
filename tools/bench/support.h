/* What the benchmark's programs share: random numbers, blocks that are really used, and threads. */
#ifndef PYARENA_BENCH_SUPPORT_H
#define PYARENA_BENCH_SUPPORT_H

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum { KIB = 1 << 10, MIB = 1 << 20, CACHE_LINE = 64, EXIT_USAGE = 2 };

_Noreturn void die(const char *what);

/* Reads a whole number above zero, or ends the program with EXIT_USAGE. */
size_t parse_count(const char *text);

/* Zeroed, resident memory that no allocator under test knows about. It is never given back. */
void *table_new(size_t count, size_t entry_size);

/* A field in kB of a file such as /proc/self/status, as bytes. It allocates nothing. */
double proc_bytes(const char *path, const char *field);

/* statm is only an estimate on recent kernels. */
static inline double resident_bytes(void)
{
    return proc_bytes("/proc/self/smaps_rollup", "\nRss:");
}

pthread_t thread_start(void *(*run)(void *), void *argument);
void thread_join(pthread_t thread);

/* A linear congruential generator: it must cost far less than the malloc that it feeds. */
static inline uint32_t random_next(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*state >> 32);
}

static inline size_t random_below(uint64_t *state, size_t limit)
{
    return (size_t)(((uint64_t)random_next(state) * limit) >> 32);
}

static inline size_t random_between(uint64_t *state, size_t least, size_t most)
{
    return least + random_below(state, most - least + 1);
}

/* 8 to 512 bytes, and like programs' objects mostly short: about two in three are within 64. */
static inline size_t random_small_size(uint64_t *state)
{
    static const uint16_t limits[] = {32, 32, 64, 64, 64, 128, 256, 512};

    return random_between(state, sizeof(uint64_t), limits[random_below(state, COUNT_OF(limits))]);
}

static inline void *must(void *block)
{
    if (block == NULL)
        die("cannot allocate");
    return block;
}

/* Allocates 8 bytes or more and writes to each of their cache lines, as a constructor would. Short
 * blocks take no branch on their size, which would cost more than a good malloc. */
static inline uint64_t *block_new(size_t size, uint64_t value)
{
    uint64_t *block = must(malloc(size));
    unsigned char *bytes = (unsigned char *)block;

    if (size > 2 * CACHE_LINE) {
        for (size_t offset = CACHE_LINE; offset < size; offset += CACHE_LINE)
            bytes[offset] = (unsigned char)value;
    }
    bytes[size / 2] = (unsigned char)value;
    bytes[size - 1] = (unsigned char)value;
    *block = value;
    return block;
}

/* Frees a block and returns its value, so that a damaged block changes the checksum. */
static inline uint64_t block_drop(uint64_t *block)
{
    const uint64_t value = *block;

    free(block);
    return value;
}

/* Frees the blocks of a table, in which some slots may be empty, and sums their values. */
uint64_t blocks_drop(uint64_t **blocks, size_t count);

#endif
