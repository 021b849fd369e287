/* Running the core inside a test, beside the test's own malloc. Check forks for each test, so every
 * test starts the core afresh. */
#ifndef PYARENA_TESTS_HARNESS_H
#define PYARENA_TESTS_HARNESS_H

#include <check.h>
#include <limits.h>

#include "heap/allocate.h"
#include "heap/trim.h"
#include "os/clock.h"
#include "report/account.h"

/* Cheaper than ck_assert, which writes to a file each time that it passes. */
#define REQUIRE(condition) ((condition) ? (void)0 : require_failed(__FILE__, __LINE__, #condition))
_Noreturn void require_failed(const char *file, int line, const char *condition);

#define START(...) start_core((const char *[]){__VA_ARGS__, NULL})
#define START_PLAIN() START("PYARENA_SAMPLE=0")

/* Returns what pa_start does. The clock stands still until advance_clock. */
bool start_core(const char *const *settings);
void advance_clock(uint64_t nanoseconds);
const char *segment_directory(void);

/* qemu-user stops the program break at 32 MiB, keeps its pages when it falls, and only pretends
 * to fault pages in ahead. */
bool is_emulated(void);

/* System calls are numbered from 0 as they are made. Those from `first` to `last` will fail. */
void fail_system_calls(long first, long last);
long system_call_count(void);

/* mmap ignores MAP_FIXED_NOREPLACE, which no seccomp filter can imitate. */
void play_old_kernel(void);

/* The value last given to glibc's mallopt for a parameter, or -1; and calls of its malloc_trim. */
int mallopt_value(int parameter);
int glibc_trim_count(void);

/* How often glibc has been asked for a block. */
long glibc_request_count(void);

/* Before the start: the probe will find that glibc's usable sizes disagree with its headers. */
void disguise_glibc(void);

/* Checks every invariant of both halves of the heap, and the segment. No other thread may run. */
void check_invariants(void);
void check_caches(const struct pa_account *account);

/* Does `steps` seeded operations against a model, checking invariants as it goes. If
 * `may_fail`, an allocation may be refused. */
void run_model(uint64_t seed, size_t steps, bool may_fail);

struct pa_account take_account(void);
void flush_caches(void);
void **allocate_many(size_t count, size_t size);
void free_many(void **blocks, size_t count);

/* Both return what `body` does. The second's thread lives on, and never calls again. */
void *in_thread(void *(*body)(void *), void *argument);
void *in_sleeping_thread(void *(*body)(void *), void *argument);

/* Moves the clock on, with 4,000 calls on small blocks in each second. */
void work_lightly(uint64_t duration);

/* The bytes of the whole pages in a range that are resident. */
size_t resident_within(const void *start, size_t size);

/* Runs `body` in a child made by fork, after the fork handler, and requires that it returns. */
void in_child(void (*body)(void));

void *allocate(size_t size);
void *reallocate(void *block, size_t size);

TCase *pool_tests(void);
TCase *arena_tests(void);
TCase *page_tests(void);
TCase *cache_tests(void);
TCase *transfer_tests(void);
TCase *large_tests(void);
TCase *policy_tests(void);
TCase *growth_tests(void);
TCase *misuse_tests(void);
TCase *settings_tests(void);
TCase *telemetry_tests(void);
TCase *fork_tests(void);
TCase *random_tests(void);
TCase *thread_tests(void);

#endif
