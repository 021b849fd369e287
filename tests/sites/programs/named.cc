// Built by the tests in many ways. They find the lines by the comments at their ends.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <string>
#include <unistd.h>
#include <vector>

#ifndef STORE
#define STORE Store
#endif

namespace shop
{
void *volatile kept;

template <typename Item> struct STORE {
    __attribute__((always_inline)) static void take(size_t count)
    {
        kept = new Item[count]; // innermost
    }

    __attribute__((noinline)) static void fill(size_t count)
    {
        take(count); // inlined call
        kept = nullptr;
    }
};

__attribute__((noinline)) void list_orders(std::vector<long> &orders)
{
    orders.reserve(1 << 20); // container
    kept = orders.data();
}

__attribute__((noinline)) void refuse(const std::string &reason)
{
    throw std::runtime_error(reason);
}
} // namespace shop

int main(int argc, char **)
{
    std::vector<long> orders;

    shop::STORE<int>::fill(static_cast<size_t>(argc) << 24); // outer call
    shop::list_orders(orders);
    try {
        shop::refuse(std::string(1 << 20, 'x'));
        return 1;
    } catch (const std::runtime_error &error) {
        shop::kept = strdup(error.what()); // copy
    }
    dprintf(STDOUT_FILENO, "%d\n", getpid());
    if (argc > 1)
        pause();
    _exit(0);
}
