/* Threads, children, plug-ins and memory figures, with every call checked. */
#include "host.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static pthread_t churners[3];
static atomic_bool churners_stop;

int64_t proc_bytes(const char *path, const char *field)
{
    char text[4096];
    const int file = open(path, O_RDONLY);
    const ssize_t length = read(file, text, sizeof text - 1);

    EXPECT(length > 0);
    close(file);
    text[length] = '\0';
    const char *line = strstr(text, field);

    EXPECT(line != NULL);
    return strtoll(line + strlen(field), NULL, 10) * (int64_t)KIB;
}

int64_t resident_bytes(void)
{
    return proc_bytes("/proc/self/smaps_rollup", "Anonymous:") +
           proc_bytes("/proc/self/status", "RssShmem:");
}

pthread_t start_thread(void *(*run)(void *), void *argument)
{
    pthread_t thread;

    EXPECT_EQUAL(pthread_create(&thread, NULL, run, argument), 0);
    return thread;
}

void *join_thread(pthread_t thread)
{
    void *result;

    EXPECT_EQUAL(pthread_join(thread, &result), 0);
    return result;
}

void run_threads(size_t count, void *(*run)(void *))
{
    pthread_t threads[256];

    EXPECT_AT_MOST(count, COUNT(threads));
    for (size_t i = 0; i < count; i++)
        threads[i] = start_thread(run, (void *)i);
    for (size_t i = 0; i < count; i++)
        join_thread(threads[i]);
}

/* Mostly on slow paths and passing blocks around, since that is where locks are held. */
static void *keep_churning(void *index)
{
    static void *_Atomic passed_on;
    uint64_t seed = (uintptr_t)index;

    while (!churners_stop) {
        const size_t size = 16 + next_random(&seed) % 600;

        churn(seed, 200);
        chain_free(atomic_exchange(&passed_on, chain_allocate(size, size * 4000)));
    }
    return NULL;
}

void start_churners(void)
{
    churners_stop = false;
    for (size_t i = 0; i < COUNT(churners); i++)
        churners[i] = start_thread(keep_churning, (void *)i);
}

void stop_churners(void)
{
    churners_stop = true;
    for (size_t i = 0; i < COUNT(churners); i++)
        join_thread(churners[i]);
}

void expect_success(pid_t child)
{
    int wait_status;

    EXPECT(child > 0 && waitpid(child, &wait_status, __WALL) == child);
    EXPECT_EQUAL(wait_status, 0);
}

pid_t start_child(void (*run)(void))
{
    const pid_t child = fork();

    EXPECT(child >= 0);
    if (child == 0) {
        run();
        exit(0);
    }
    return child;
}

void sleep_ms(long milliseconds)
{
    nanosleep(&(struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000}, NULL);
}

void sleep_forever(void)
{
    for (;;)
        pause();
}

int64_t count_system_calls(void (*run)(void))
{
    const pid_t child = fork();
    int64_t stops = 0;
    int wait_status;

    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0)
            _exit(EXIT_FAILURE);
        raise(SIGSTOP);
        run();
        _exit(0);
    }
    while (waitpid(child, &wait_status, 0) == child && WIFSTOPPED(wait_status)) {
        EXPECT_EQUAL(WSTOPSIG(wait_status), stops++ == 0 ? SIGSTOP : SIGTRAP);
        EXPECT_EQUAL(ptrace(PTRACE_SYSCALL, child, NULL, NULL), 0);
    }
    if (stops == 0)
        skip("ptrace is not permitted here");
    EXPECT_EQUAL(wait_status, 0);
    return stops / 2; /* One on the way in, and one on the way out. */
}

void *open_plugin(const char *name, int flags)
{
    void *handle = dlopen(name, RTLD_NOW | flags);

    if (handle == NULL)
        fail_at(__FILE__, __LINE__, "%s", dlerror());
    return handle;
}

void *find_symbol(void *handle, const char *name)
{
    void *address = dlsym(handle, name);

    if (address == NULL)
        fail_at(__FILE__, __LINE__, "no symbol %s", name);
    return address;
}

bool is_in_module(const void *address, const char *name)
{
    Dl_info info;

    return dladdr(address, &info) != 0 && strstr(info.dli_fname, name) != NULL;
}
