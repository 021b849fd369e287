/* Compiler hints, and the accesses that go without a lock. */
#ifndef PYARENA_OS_COMPILER_H
#define PYARENA_OS_COMPILER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PA_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define PA_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
/* Lets the compiler drop a later test of the pointer. */
#define PA_NOT_NULL(pointer) ((pointer) == NULL ? __builtin_unreachable(), (pointer) : (pointer))
/* Keeps a value in its register, where the compiler would work it out again. */
#define PA_KEEP_VALUE(variable) __asm__("" : "+r"(variable))
#define PA_INLINE static inline __attribute__((always_inline))
#define PA_NOINLINE __attribute__((noinline))
#define PA_COLD __attribute__((noinline, cold))
/* On a variable's declaration, so that code reaches it without the global offset table. */
#define PA_HIDDEN __attribute__((visibility("hidden")))
/* Initial-exec keeps the dynamic loader, which allocates, off every path. */
#define PA_THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

#define PA_MIN(a, b) ((a) < (b) ? (a) : (b))
#define PA_MAX(a, b) ((a) > (b) ? (a) : (b))
#define PA_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PA_KIB ((size_t)1 << 10)
#define PA_MIB ((size_t)1 << 20)
#define PA_GIB ((size_t)1 << 30)

enum { PA_CACHE_LINE = 64 };

/* For a field that is read without its lock, where any recent value will do. Relaxed: such a field
 * never publishes other memory. */
#define PA_PEEK(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)
#define PA_POKE(field, value) __atomic_store_n(&(field), (value), __ATOMIC_RELAXED)

#if defined(__SANITIZE_THREAD__)
#define PA_THREAD_SANITIZER 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define PA_THREAD_SANITIZER 1
#endif
#endif

/* PA_PEEK for the fast paths. Compilers will not fold an atomic load into the instruction that uses
 * it; a plain aligned load is the same access on both targets. */
#ifdef PA_THREAD_SANITIZER
#define PA_PEEK_FAST(field) PA_PEEK(field)
#else
#define PA_PEEK_FAST(field) (field)
#endif

/* Likewise for acquire, where on x86-64 only the compiler needs restraining. Follow the
 * branch on an acquired value with PA_KEEP_ORDER. */
#if defined(__x86_64__) && !defined(PA_THREAD_SANITIZER)
#define PA_ACQUIRE_FAST(field) (field)
#else
#define PA_ACQUIRE_FAST(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)
#endif

/* Also keeps the stores before it ahead of those after it, for a child forked between them. */
#define PA_KEEP_ORDER() __atomic_signal_fence(__ATOMIC_SEQ_CST)

/* Adds to a counter that has one writer and any number of readers. */
PA_INLINE void pa_counter_add(uint64_t *counter, uint64_t amount)
{
#ifdef PA_THREAD_SANITIZER
    PA_POKE(*counter, PA_PEEK(*counter) + amount);
#else
    *counter += amount;
#endif
}

/* Subtracts one. From plain C, GCC works the address out in an instruction of its own. */
PA_INLINE bool pa_falls_below_zero(int32_t *count) /* NOLINT(readability-non-const-parameter) */
{
#ifdef __x86_64__
    bool negative;

    __asm__("subl $1, %0" : "+m"(*count), "=@ccs"(negative));
    return negative;
#else
    return --*count < 0;
#endif
}

PA_INLINE bool pa_is_power_of_two(size_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

/* `step` is a power of two. */
PA_INLINE size_t pa_round_up(size_t value, size_t step)
{
    return (value + step - 1) & ~(step - 1);
}

PA_INLINE uint64_t pa_subtract_or_zero(uint64_t from, uint64_t amount)
{
    return from > amount ? from - amount : 0;
}

PA_INLINE unsigned pa_lowest_bit(uint64_t bits)
{
    return (unsigned)__builtin_ctzll(bits);
}

PA_INLINE unsigned pa_highest_bit(uint64_t bits)
{
    return 63U ^ (unsigned)__builtin_clzll(bits);
}

PA_INLINE unsigned pa_count_bits(uint64_t bits)
{
    return (unsigned)__builtin_popcountll(bits);
}

PA_INLINE uint64_t pa_bit(unsigned position)
{
    return UINT64_C(1) << position;
}

#endif
