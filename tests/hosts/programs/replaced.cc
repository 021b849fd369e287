/* A program that replaces only the basic operators, and counts on the others to call them. */
#include "../support/host.h"

#include <cstdlib>
#include <new>
#include <string>

static long own_blocks;

/* With a header, so that a block that reaches free() without passing through here is noticed. */
[[gnu::noinline]] void *operator new(std::size_t size)
{
    own_blocks++;
    return static_cast<char *>(std::malloc(size + 16)) + 16;
}

[[gnu::noinline]] void operator delete(void *block) noexcept
{
    own_blocks--;
    std::free(static_cast<char *>(block) - 16);
}

[[gnu::noinline]] void *operator new(std::size_t size, std::align_val_t alignment)
{
    own_blocks++;
    return static_cast<char *>(std::aligned_alloc(64, size + 64)) + 64;
}

[[gnu::noinline]] void operator delete(void *block, std::align_val_t alignment) noexcept
{
    own_blocks--;
    std::free(static_cast<char *>(block) - 64);
}

CASE(the_other_operators_call_the_replaced_ones, LIKE_GLIBC)
{
    const std::align_val_t wide{64};
    const long before = own_blocks;
    void *const blocks[] = {
        operator new(64),
        operator new(64, std::nothrow),
        operator new[](64),
        operator new[](64),
        operator new[](64, std::nothrow),
        operator new(64, wide),
        operator new(64, wide, std::nothrow),
        operator new[](64, wide),
        operator new[](64, wide),
        operator new[](64, wide, std::nothrow),
    };

    EXPECT_EQUAL(own_blocks - before, COUNT(blocks));
    operator delete(blocks[0], 64);
    operator delete(blocks[1], std::nothrow);
    operator delete[](blocks[2]);
    operator delete[](blocks[3], 64);
    operator delete[](blocks[4], std::nothrow);
    operator delete(blocks[5], 64, wide);
    operator delete(blocks[6], wide, std::nothrow);
    operator delete[](blocks[7], wide);
    operator delete[](blocks[8], 64, wide);
    operator delete[](blocks[9], wide, std::nothrow);
    EXPECT_EQUAL(std::string(1000, 'x').append(5000, 'y').size(), 6000);
    EXPECT_EQUAL(own_blocks, before);
}
