// A short command with known figures. Each argument is a step, and most are followed by a number.
#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <dlfcn.h>
#include <iostream>
#include <pwd.h>
#include <string>
#include <sys/mman.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

#define APART extern "C" __attribute__((noinline))

static void *volatile sink;

APART void hold_buffer(size_t mebibytes)
{
    memset(sink = malloc(mebibytes << 20), 1, mebibytes << 20);
    free(sink);
}

APART void *build_list(size_t mebibytes, size_t size)
{
    void *list = nullptr;

    for (size_t i = 0; i < (mebibytes << 20) / size; i++) {
        void **block = static_cast<void **>(malloc(size));

        *block = list;
        list = block;
    }
    return list;
}

static void free_list(void *list)
{
    for (void *next; list != nullptr; list = next) {
        next = *static_cast<void **>(list);
        free(list);
    }
}

// Four threads hold a quarter each, all at once.
static void hold_in_threads(size_t mebibytes)
{
    std::vector<std::thread> threads(4);
    pthread_barrier_t full;

    pthread_barrier_init(&full, nullptr, 4);
    for (auto &thread : threads)
        thread = std::thread([&] {
            void *list = build_list(mebibytes / 4, 256);

            pthread_barrier_wait(&full);
            free_list(list);
        });
    for (auto &thread : threads)
        thread.join();
}

APART void lose_records(size_t count)
{
    while (count-- > 0)
        sink = malloc(100);
}

// Leaves `size` bytes, in one block.
APART void lose_resized(size_t size)
{
    void *block = calloc(1, 3);

    for (size_t next = 10; next < 4 * size; next *= 3) {
        sink = realloc(block, next);
        block = sink;
    }
    sink = realloc(block, size);
}

APART void lose_through_libraries()
{
    sink = strdup("seven B");
    sink = new std::string(99, 'x');
}

// All of this makes libc and libstdc++ allocate for themselves, and leaks nothing.
static void use_the_runtimes()
{
    const time_t now = time(nullptr);

    std::ios::sync_with_stdio(false);
    setlocale(LC_ALL, "C.UTF-8");
    setenv("JOB_NAME", "tidy", 1);
    sink = getpwuid(0);
    sink = localtime(&now);
    sink = dlopen("libresolv.so.2", RTLD_NOW);
    std::thread([] { std::cout << std::string(99, 'x') << std::endl; }).join();
    printf("%s\n", strerror(-5));
}

// NOLINTNEXTLINE(misc-no-recursion): each path through it is a stack of its own.
APART void branch(size_t depth)
{
    if (depth == 0) {
        sink = malloc(24);
        return;
    }
    branch(depth - 1);
    sink = nullptr;
    branch(depth - 1);
    sink = nullptr;
}

static void take_step(const std::string &step, size_t number)
{
    if (step == "buffer")
        hold_buffer(number);
    else if (step == "small" || step == "large")
        free_list(build_list(number, step == "small" ? 64 : 4008));
    else if (step == "threads")
        hold_in_threads(number);
    else if (step == "map")
        munmap(mmap(nullptr, number << 20, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
               number << 20);
    else if (step == "lose")
        lose_records(number);
    else if (step == "resize")
        lose_resized(number);
    else if (step == "libraries")
        lose_through_libraries();
    else if (step == "runtimes")
        use_the_runtimes();
    else if (step == "branch")
        branch(number);
    else if (step == "sleep")
        usleep(static_cast<useconds_t>(1000 * number));
    else if (step == "exit")
        _exit(static_cast<int>(number));
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        // The child takes the steps that are left.
        if (strcmp(argv[i], "fork") == 0 && fork() != 0)
            return wait(nullptr) < 0;
        take_step(argv[i], i + 1 < argc ? strtoul(argv[i + 1], nullptr, 10) : 0);
    }
    return 0;
}
