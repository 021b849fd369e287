/* Reporting errors that must end the process: the program's misuse, and our own broken invariants.
 */
#ifndef PYARENA_UTIL_MISUSE_H
#define PYARENA_UTIL_MISUSE_H

#include "os/compiler.h"

/* Stand in for a block size where there is no size class. */
#define PA_MISUSE_LARGE SIZE_MAX
#define PA_MISUSE_NO_CLASS ((size_t)0)

/* Prints one line and aborts. Hold no lock: a SIGABRT handler may allocate. */
_Noreturn PA_COLD void pa_misuse(const char *what, const void *address, size_t block_size);

/* The seal of a freed block changed before the block was handed out again. */
_Noreturn PA_COLD void pa_misuse_after_free(const void *address, size_t block_size);

_Noreturn PA_COLD void pa_assertion_failed(const char *file, unsigned line, const char *condition);

/* For what only a fault of ours could make false. The tests' builds define PA_ASSERTIONS. */
#ifdef PA_ASSERTIONS
#define PA_ASSERT(condition) \
    (PA_LIKELY(condition) ? (void)0 : pa_assertion_failed(__FILE__, __LINE__, #condition))
#else
#define PA_ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#endif
