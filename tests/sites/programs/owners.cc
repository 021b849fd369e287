// Blocks that reach malloc through the standard library and through wrappers. blame.sh expects each
// at the line that names it in a comment.
#include <array>
#include <cstdlib>
#include <map>
#include <memory>
#include <string>
#include <unistd.h>
#include <vector>

#define APART extern "C" __attribute__((noinline))

static std::vector<std::string> strings(20000);
static std::map<std::string, std::vector<int>> table;
static std::vector<std::shared_ptr<std::array<char, 200>>> shared(20000);
static std::vector<double> numbers;
static void *volatile sink;

APART void *xmalloc(size_t size)
{
    return sink = malloc(size);
}

APART void *pool_take(size_t size)
{
    return sink = xmalloc(size + 1);
}

APART void fill(size_t i)
{
    strings[i].append(200, 'x');                           // string
    table[std::to_string(i)];                              // map
    shared[i] = std::make_shared<std::array<char, 200>>(); // shared
    numbers.resize(numbers.size() + 30);                   // vector
    sink = xmalloc(200);                                   // wrapper
    sink = pool_take(200);                                 // pool
}

int main()
{
    for (size_t i = 0; i < 20000; i += 2) {
        fill(i);
        fill(i + 1);
    }
    _exit(0);
}
