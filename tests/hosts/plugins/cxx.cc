/* A C++ plug-in for a C host, which brings the C++ runtime in with it. */
#include <cstdint>
#include <map>
#include <new>
#include <string>

static int handler_calls;

static void give_up()
{
    handler_calls++;
    std::set_new_handler(nullptr);
}

extern "C" bool plugin_uses_cxx()
{
    std::map<int, std::string> names;
    volatile std::size_t impossible = PTRDIFF_MAX;

    for (int i = 0; i < 1000; i++)
        names[i % 100].append(10, 'x');
    if (operator new(impossible, std::nothrow) != nullptr)
        return false;
    std::set_new_handler(give_up);
    try {
        operator delete(operator new(impossible));
    } catch (const std::bad_alloc &) {
        return handler_calls == 1;
    }
    return false;
}
