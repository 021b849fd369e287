/* Loads for the allocator, which verify what they are given. */
#include "host.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

uint64_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return *state >> 33;
}

void *filled_block(size_t size, int byte)
{
    void *block = malloc(size);

    EXPECT(block != NULL);
    return memset(block, byte, size);
}

bool is_filled(const void *block, size_t size, int byte)
{
    const unsigned char *bytes = block;

    return size == 0 || (bytes[0] == (byte & 0xff) && memcmp(bytes, bytes + 1, size - 1) == 0);
}

void *chain_allocate(size_t block_size, size_t total_bytes)
{
    void *chain = NULL;

    for (size_t bytes = 0; bytes < total_bytes; bytes += block_size) {
        void **block = filled_block(block_size, 0xa5);

        *block = chain;
        chain = block;
    }
    return chain;
}

void chain_free(void *chain)
{
    while (chain != NULL) {
        void *next = *(void **)chain;

        free(chain);
        chain = next;
    }
}

void churn(uint64_t seed, size_t steps)
{
    enum { SLOTS = 128, LARGE_ONE_IN = 16, LARGEST = 6000 };
    struct {
        void *block;
        uint32_t size;
        int byte;
    } slots[SLOTS] = {0};

    for (size_t step = 0; step < steps + SLOTS; step++) {
        const size_t i = step < steps ? next_random(&seed) % SLOTS : step - steps;

        EXPECT(is_filled(slots[i].block, slots[i].size, slots[i].byte));
        free(slots[i].block);
        if (step < steps) {
            slots[i].size = next_random(&seed) % (step % LARGE_ONE_IN ? SMALL_MAX + 1 : LARGEST);
            slots[i].byte = (int)next_random(&seed);
            slots[i].block = filled_block(slots[i].size, slots[i].byte);
        }
    }
}

void grow_and_shrink(void)
{
    void *small = chain_allocate(208, 24 * MIB);
    void *large = chain_allocate(3000, 8 * MIB);

    free(filled_block(40 * MIB, 1));
    chain_free(small);
    chain_free(large);
    churn(1, 5000);
    malloc_trim(0);
}

void **allocate_array(size_t block_size, size_t count)
{
    void **blocks = mmap(NULL, count * sizeof(void *), PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    EXPECT(blocks != MAP_FAILED);
    for (size_t i = 0; i < count; i++)
        blocks[i] = filled_block(block_size, 0xa5);
    return blocks;
}

void thin_out(void **blocks, size_t count, size_t one_in)
{
    uint64_t seed = count;

    for (size_t i = 0; i < count; i++) {
        if (next_random(&seed) % one_in != 0) {
            free(blocks[i]);
            blocks[i] = NULL;
        }
    }
}
