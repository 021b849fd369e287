/* The one door to the kernel. Tests wrap it at link time to make each call fail in turn. */
#ifndef PYARENA_OS_SYSCALL_H
#define PYARENA_OS_SYSCALL_H

#include <sys/syscall.h>

/* Returns the result, or a negated error number. Unlike libc's wrappers it leaves errno alone, is
 * no cancellation point, and cannot be interposed by a library that allocates. */
long pa_syscall(long number, long a, long b, long c, long d, long e, long f);

/* PA_SYSCALL(name, arguments...) casts the arguments and pads them with zeroes. */
#define PA_SYSCALL(...) PA_SYSCALL_PADDED(SYS_##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define PA_SYSCALL_PADDED(number, a, b, c, d, e, f, ...) \
    pa_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

#endif
