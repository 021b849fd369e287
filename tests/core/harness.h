/* Running the core inside a test, beside the test's own malloc. Check forks for each test, so every
 * test starts the core afresh. */
#ifndef PYARENA_TESTS_HARNESS_H
#define PYARENA_TESTS_HARNESS_H

#include <check.h>
#include <limits.h>

#include "heap/account.h"
#include "heap/allocate.h"
#include "os/clock.h"

/* Cheaper than ck_assert, which writes to a file each time that it passes. */
#define REQUIRE(condition) ((condition) ? (void)0 : require_failed(__FILE__, __LINE__, #condition))
_Noreturn void require_failed(const char *file, int line, const char *condition);

/* ThreadSanitizer cannot see glibc's locks, and would take every reuse of a chunk for a race. Under
 * it the core is given the sanitizer's malloc, and so runs as it would on an unknown glibc. */
#ifdef PA_THREAD_SANITIZER
enum { USES_GLIBC_CHUNKS = false };
#else
enum { USES_GLIBC_CHUNKS = true };
#endif

#define START(...) start_core((const char *[]){__VA_ARGS__, NULL})
#define START_PLAIN() START("PYARENA_SAMPLE=0")

/* Returns what pa_start does. The clock stands still until advance_clock. */
bool start_core(const char *const *settings);
void advance_clock(uint64_t nanoseconds);
const char *segment_directory(void);

/* System calls are numbered from 0 as they are made. Those from `first` to `last` will fail. */
void fail_system_calls(long first, long last);
long system_call_count(void);

/* The value last given to glibc's mallopt for a parameter, or -1; and calls of its malloc_trim. */
int mallopt_value(int parameter);
int glibc_trim_count(void);

/* Checks every invariant of pools, bins, arenas, caches and the segment. No other thread may run.
 */
void check_invariants(void);

/* Does `steps` seeded operations against a model, checking invariants as it goes. If
 * `may_fail`, an allocation may be refused. */
void run_model(uint64_t seed, size_t steps, bool may_fail);

struct pa_account take_account(void);
void flush_caches(void);
void **allocate_many(size_t count, size_t size);
void free_many(void **blocks, size_t count);

/* Runs `body` in a child made by fork, after the fork handler, and requires that it returns. */
void in_child(void (*body)(void));

void *allocate(size_t size);
void *reallocate(void *block, size_t size);

TCase *pool_tests(void);
TCase *arena_tests(void);
TCase *shelf_tests(void);
TCase *large_tests(void);
TCase *front_tests(void);
TCase *inbox_tests(void);
TCase *misuse_tests(void);
TCase *settings_tests(void);
TCase *telemetry_tests(void);
TCase *fork_tests(void);
TCase *random_tests(void);
TCase *thread_tests(void);

#endif
