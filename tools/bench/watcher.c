#include "watcher.h"

#include "small/tables.h"
#include "support.h"
#include "telemetry/segment.h"

#include <stdio.h>

enum { LINES = 1 << 21 };

/* An open hash table, which any thread changes atomically. Relaxed: only the sums matter. */
static struct line {
    uintptr_t number;
    uint64_t writers;
    uint64_t writes;
    uint64_t locks;
} lines[LINES];

static _Thread_local uint64_t own_bit;

extern char __executable_start[], end[]; /* NOLINT(bugprone-reserved-identifier,cert-dcl*) */
int main(int argc, char **argv, char **environment);

void watcher_join(size_t number)
{
    own_bit = UINT64_C(1) << number;
}

/* The heap's static data, and the tables that it maps below its arenas. */
static bool is_the_heaps(const char *address)
{
    return (address >= __executable_start && address < end) ||
           (address >= (const char *)pa_segment && address < pa_tables.base);
}

static void note_write(const volatile void *address, bool takes_lock)
{
    const uintptr_t number = (uintptr_t)address / CACHE_LINE;

    if (own_bit == 0 || !is_the_heaps((const char *)(uintptr_t)address))
        return;
    for (size_t place = number * UINT64_C(0x9e3779b97f4a7c15) >> 40;; place++) {
        struct line *line = &lines[place % LINES];
        uintptr_t found = 0;

        if (__atomic_compare_exchange_n(&line->number, &found, number, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED) ||
            found == number) {
            __atomic_fetch_or(&line->writers, own_bit, __ATOMIC_RELAXED);
            __atomic_fetch_add(&line->writes, 1, __ATOMIC_RELAXED);
            __atomic_fetch_add(&line->locks, takes_lock, __ATOMIC_RELAXED);
            return;
        }
    }
}

void watcher_print(double unit)
{
    for (const struct line *line = lines; line < lines + LINES; line++) {
        if ((line->writers & (line->writers - 1)) != 0)
            printf("%ld %f %f\n", (long)(line->number * CACHE_LINE - (uintptr_t)main),
                   (double)line->writes / unit, (double)line->locks / unit);
    }
}

/* NOLINTBEGIN: the compilers choose these names and their parameters. */
#define HOOK(result, name, ...)        \
    result __tsan_##name(__VA_ARGS__); \
    result __tsan_##name(__VA_ARGS__)

#define IGNORED(name)      \
    HOOK(void, name, void) \
    {                      \
    }
#define WRITE(name)                 \
    HOOK(void, name, void *address) \
    {                               \
        note_write(address, false); \
    }
#define PLAIN(size)     \
    IGNORED(read##size) \
    IGNORED(unaligned_read##size) WRITE(write##size) WRITE(unaligned_write##size)

#define CHANGE(bits, name, builtin)                                                         \
    HOOK(uint##bits##_t, atomic##bits##_##name, uint##bits##_t *word, uint##bits##_t value) \
    {                                                                                       \
        note_write(word, false);                                                            \
        return builtin(word, value, __ATOMIC_SEQ_CST);                                      \
    }

/* A lock is the one word of 32 bits that is swapped from 0 to 1. */
#define ATOMIC(bits)                                                                       \
    HOOK(uint##bits##_t, atomic##bits##_load, uint##bits##_t *word)                        \
    {                                                                                      \
        return __atomic_load_n(word, __ATOMIC_SEQ_CST);                                    \
    }                                                                                      \
    HOOK(bool, atomic##bits##_compare_exchange_strong, uint##bits##_t *word,               \
         uint##bits##_t *expected, uint##bits##_t value)                                   \
    {                                                                                      \
        note_write(word, bits == 32 && value == 1);                                        \
        return __atomic_compare_exchange_n(word, expected, value, false, __ATOMIC_SEQ_CST, \
                                           __ATOMIC_SEQ_CST);                              \
    }                                                                                      \
    CHANGE(bits, store, __atomic_exchange_n)                                               \
    CHANGE(bits, exchange, __atomic_exchange_n)                                            \
    CHANGE(bits, fetch_add, __atomic_fetch_add)                                            \
    CHANGE(bits, fetch_sub, __atomic_fetch_sub)                                            \
    CHANGE(bits, fetch_and, __atomic_fetch_and)                                            \
    CHANGE(bits, fetch_or, __atomic_fetch_or)

IGNORED(init)
IGNORED(func_entry)
IGNORED(func_exit)
IGNORED(read_range)
IGNORED(atomic_signal_fence)
IGNORED(atomic_thread_fence)
WRITE(write_range)
PLAIN(1)
PLAIN(2)
PLAIN(4)
PLAIN(8)
PLAIN(16)
ATOMIC(8)
ATOMIC(16)
ATOMIC(32)
ATOMIC(64)
/* NOLINTEND */
