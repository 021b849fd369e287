/* C++'s operators new and delete, in all their forms. */
#include "../support/host.h"

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <new>

namespace
{

volatile std::size_t impossible = PTRDIFF_MAX;
int handler_calls;

constexpr int forms = 12;

/* Forms 0 to 5 take no alignment. */
void *allocate(int form, std::size_t size, std::align_val_t alignment)
{
    const bool array = form % 2, nothrow = form / 2 % 3 == 2;

    if (form < 6 && nothrow)
        return array ? operator new[](size, std::nothrow) : operator new(size, std::nothrow);
    if (form < 6)
        return array ? operator new[](size) : operator new(size);
    if (nothrow)
        return array ? operator new[](size, alignment, std::nothrow) :
                     operator new(size, alignment, std::nothrow);
    return array ? operator new[](size, alignment) : operator new(size, alignment);
}

void release(int form, void *block, std::size_t size, std::align_val_t alignment)
{
    const bool array = form % 2;

    switch (form / 2) {
    case 0:
        return array ? operator delete[](block) : operator delete(block);
    case 1:
        return array ? operator delete[](block, size) : operator delete(block, size);
    case 2:
        return array ? operator delete[](block, std::nothrow) :
                     operator delete(block, std::nothrow);
    case 3:
        return array ? operator delete[](block, alignment) : operator delete(block, alignment);
    case 4:
        return array ? operator delete[](block, size, alignment) :
                     operator delete(block, size, alignment);
    default:
        return array ? operator delete[](block, alignment, std::nothrow) :
                     operator delete(block, alignment, std::nothrow);
    }
}

void give_up_on_the_third_call()
{
    if (++handler_calls == 3)
        std::set_new_handler(nullptr);
}

struct own_failure : std::bad_alloc {
};

void throw_own_failure()
{
    throw own_failure();
}

/* Whether the form fails as it should: with null if it is nothrow, and else with a Failure. */
template <typename Failure> bool fails(int form)
{
    const bool nothrow = form / 2 % 3 == 2;

    try {
        return allocate(form, impossible, std::align_val_t(64)) == nullptr && nothrow;
    } catch (const Failure &) {
        return !nothrow;
    }
}

} // namespace

CASE(every_operator_allocates_and_frees, LIKE_GLIBC)
{
    const std::size_t before = mallinfo2().uordblks;

    for (std::size_t step = 0; step < 60000; step++) {
        const int form = static_cast<int>(step % forms);
        const std::size_t size = step / forms % 701, alignment = std::size_t(1) << step % 13;
        void *blocks[2];

        for (void *&block : blocks) {
            block = std::memset(allocate(form, size, std::align_val_t(alignment)), 1, size);
            EXPECT_EQUAL(reinterpret_cast<std::uintptr_t>(block) % (form < 6 ? 16 : alignment), 0);
        }
        EXPECT(blocks[0] != blocks[1]);
        for (void *block : blocks)
            release(form, block, size, std::align_val_t(alignment));
        release(form, nullptr, size, std::align_val_t(alignment));
    }
    EXPECT_AT_MOST(mallinfo2().uordblks, before + 2 * MIB);
}

CASE(small_objects_come_from_the_arenas, PYARENA_ONLY)
{
    for (int form = 0; form < forms; form++)
        EXPECT_EQUAL(malloc_usable_size(allocate(form, 64, std::align_val_t(64))), 64);
}

CASE(failure_runs_the_new_handler_then_throws, LIKE_GLIBC)
{
    for (int form = 0; form < forms; form++) {
        handler_calls = 0;
        std::set_new_handler(give_up_on_the_third_call);
        EXPECT(fails<std::bad_alloc>(form));
        EXPECT_EQUAL(handler_calls, 3);
    }
}

CASE(the_new_handlers_own_exception_passes_through, LIKE_GLIBC)
{
    std::set_new_handler(throw_own_failure);
    for (int form = 0; form < forms; form++)
        EXPECT(fails<own_failure>(form));
}
