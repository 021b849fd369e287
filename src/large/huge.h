/* Advising huge pages on glibc's memory, where they are likely to be filled. */
#ifndef PYARENA_LARGE_HUGE_H
#define PYARENA_LARGE_HUGE_H

#include "os/compiler.h"

/* Start-up only. */
void pa_huge_init(void);

/* Call these after glibc served a request from its heap. If the program break has risen, the
 * first advises the new part, and the second passes it over: the block may be left mostly
 * untouched.
 */
void pa_huge_advise_break(void);
void pa_huge_skip_break(void);

/* For a block with a mapping of its own. */
void pa_huge_advise_mapped(void *block, size_t usable);

/* Before a trim, so that khugepaged does not refill the holes. */
void pa_huge_withdraw(void);

#endif
