/* What host programs share. A host is a set of cases, and runs the one that its first argument
 * names; `--list` prints them for the harness. The library is preloaded, not linked. */
#ifndef TESTS_HOSTS_HOST_H
#define TESTS_HOSTS_HOST_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "old_glibc.h"

#ifdef __cplusplus
extern "C" {
#endif

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

enum { SMALL_MAX = 512 };

enum case_flag {
    LIKE_GLIBC = 0,        /* Passes on glibc too, and prints the same there. */
    PYARENA_ONLY = 1 << 0, /* Promises more than glibc does. */
    NATIVE = 1 << 1,       /* Needs what an emulator fakes or lacks: limits, RSS, seccomp, exec. */
    SCRIPTED = 1 << 2,     /* Not listed: a script sets its scene and judges it. */
    EARLY = 1 << 3,        /* Runs before constructors: once with the library's still to come. */
    UNTOUCHED = 1 << 4,    /* Nothing may allocate before it does. */
    GUARDED = 1 << 5,      /* Runs with PYARENA_DEBUG on. */
};

struct host_case {
    const char *name;
    const char *file;
    void (*run)(void);
    int flags;
};

/* The linker gathers these pointers into one table. */
#define CASE(name, flags)                                                                     \
    static void name(void);                                                                   \
    static const struct host_case name##_case = {#name, __FILE__, name, flags};               \
    __attribute__((used, section("host_cases"))) static const struct host_case *name##_slot = \
        &name##_case;                                                                         \
    static void name(void)

#define EXPECT(condition) ((condition) ? (void)0 : fail_at(__FILE__, __LINE__, "%s", #condition))
#define EXPECT_EQUAL(a, b) expect_range(__FILE__, __LINE__, #a, (int64_t)(a), (int64_t)(b), true)
#define EXPECT_AT_MOST(a, b) expect_range(__FILE__, __LINE__, #a, (int64_t)(a), (int64_t)(b), false)

__attribute__((noreturn, format(printf, 3, 4))) void fail_at(const char *file, int line,
                                                             const char *format, ...);
void expect_range(const char *file, int line, const char *text, int64_t value, int64_t limit,
                  bool exactly);
__attribute__((noreturn)) void skip(const char *reason);

/* Whether the harness means this run to be on pyarena. Every run checks that it was right. */
bool on_pyarena(void);
/* The number that follows the case's name on the command line. */
size_t case_argument(void);
/* Lets an EARLY case go on in main. */
void continue_in_main(void (*rest)(void));

/* Blocks. A chain is a list linked through its blocks, so that it needs no memory beside them. */
uint64_t next_random(uint64_t *state);
void *filled_block(size_t size, int byte);
bool is_filled(const void *block, size_t size, int byte);
void *chain_allocate(size_t block_size, size_t total_bytes);
void chain_free(void *chain);
/* Allocates, verifies and frees small and large blocks at random, leaving none. */
void churn(uint64_t seed, size_t steps);
/* Takes the allocator through its slow paths: growth, release and trim. */
void grow_and_shrink(void);

/* Blocks that all lie in one array, which is mapped and so is no part of the heap. */
void **allocate_array(size_t block_size, size_t count);
/* Frees all but one in `one_in`, chosen at random. */
void thin_out(void **blocks, size_t count, size_t one_in);

/* The process. Nothing that reads its state here allocates. */
int64_t proc_bytes(const char *path, const char *field);
int64_t resident_bytes(void); /* Anonymous and shared: the heap and the segment. */
pthread_t start_thread(void *(*run)(void *), void *argument);
void *join_thread(pthread_t thread);
/* Runs each of `count` threads with its index as the argument, and waits for them. */
void run_threads(size_t count, void *(*run)(void *));
/* Threads that churn until they are told to stop. */
void start_churners(void);
void stop_churners(void);
void expect_success(pid_t child);
pid_t start_child(void (*run)(void));
void sleep_ms(long milliseconds);
__attribute__((noreturn)) void sleep_forever(void);
/* Runs `run` in a traced child, and counts the system calls of its first thread. */
int64_t count_system_calls(void (*run)(void));
/* Opens one of tests/hosts/plugins by its bare name, through the host's RUNPATH. */
void *open_plugin(const char *name, int flags);
void *find_symbol(void *handle, const char *name);
bool is_in_module(const void *address, const char *name);

#ifdef __cplusplus
}
#endif

#endif
