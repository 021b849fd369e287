#include "large/ahead.h"

#include <errno.h>

#include "large/glibc.h"
#include "large/tuning.h"

/* glibc extends an arena only for a request, so the pages are borrowed, in blocks that are too
 * short for a mapping of their own. When those return, the trim threshold keeps the pages. */
#define LOAN (PA_GLIBC_THRESHOLD - 8 * PA_KIB)

void pa_ahead_populate(uintptr_t next, uintptr_t end)
{
    const int saved_errno = errno;
    const uintptr_t start = pa_round_up(next, pa_page_size);
    void *loans[PA_AHEAD_MAX / LOAN + 1];
    size_t count = 0;

    while (next < end && count < PA_COUNT_OF(loans)) {
        void *loan = loans[count++] = pa_glibc.malloc(LOAN);

        if ((uintptr_t)loan != next)
            break;
        next = (uintptr_t)pa_chunk_next(loan, pa_chunk_usable_size(loan));
    }
    end = PA_MIN(end, next & -pa_page_size);
    if (start < end)
        pa_os_claim((void *)start, end - start);
    while (count > 0)
        pa_glibc.free(loans[--count]);
    errno = saved_errno;
}
