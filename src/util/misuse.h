/* Catching the program's errors. */
#ifndef PYARENA_UTIL_MISUSE_H
#define PYARENA_UTIL_MISUSE_H

#include "os/compiler.h"

/* A freed block holds this where other allocators keep a link. Nothing in a freed block is ever
 * followed, so the mark needs no secrecy; and a live block may hold it by chance, so finding it in
 * one only starts a search. It fits an instruction's immediate, and faults if used as a pointer. */
#define PA_FREE_MARK UINT64_C(0xffffffffa7e3f5d9)

/* A word of a block, which the program may have used as any type. */
typedef uint64_t __attribute__((may_alias)) pa_word;

/* Handing a block out checks its first word, and freeing it checks its second. */
PA_INLINE void pa_mark_free(void *block)
{
    ((pa_word *)block)[0] = PA_FREE_MARK;
    ((pa_word *)block)[1] = PA_FREE_MARK;
}

/* Stand in for a block size where there is no size class. */
#define PA_MISUSE_LARGE SIZE_MAX
#define PA_MISUSE_NO_CLASS ((size_t)0)

/* Prints one line and aborts. Hold no lock: a SIGABRT handler may allocate. */
_Noreturn PA_COLD void pa_misuse(const char *what, const void *address, size_t block_size);

/* The guard word of a freed block changed before the block was handed out again. */
_Noreturn PA_COLD void pa_misuse_after_free(const void *address, size_t block_size);

#endif
