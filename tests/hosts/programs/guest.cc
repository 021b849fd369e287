// A correct program for other tools to watch, which commits the fault that its argument names.
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <pthread.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>

struct alignas(64) Line {
    char bytes[64];
};

static int shared;

static void *use_every_operator(void *races)
{
    for (int i = 0; i < 10; i++) {
        delete new long(i);
        delete[] new long[i + 1];
        delete new (std::nothrow) long;
        delete new Line;
        delete[] new (std::nothrow) Line[2];
        free(realloc(calloc(1, 100), 2000));
    }
    if (races != nullptr)
        shared++;
    return nullptr;
}

int main(int argc, char **argv)
{
    const char *fault = argc > 1 ? argv[1] : "";
    char *volatile block = static_cast<char *>(malloc(77777));
    pthread_t threads[2];

    dlopen(LIBRESOLV_SO, RTLD_NOW);
    for (pthread_t &thread : threads)
        pthread_create(&thread, nullptr, use_every_operator,
                       strcmp(fault, "race") == 0 ? &shared : nullptr);
    for (pthread_t thread : threads)
        pthread_join(thread, nullptr);
    // NOLINTBEGIN(clang-analyzer-*)
    if (strcmp(fault, "overflow") == 0)
        block[77777] = 1;
    if (strcmp(fault, "shift") == 0)
        shared = 1 << (30 + argc);
    if (strcmp(fault, "unset") == 0 && block[0] == 1)
        puts("one");
    if (strcmp(fault, "leak") != 0)
        free(block);
    block = nullptr;
    puts("ran");
    // NOLINTEND(clang-analyzer-*)
}
