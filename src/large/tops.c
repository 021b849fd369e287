#include "large/tops.h"

#include <errno.h>

#include "large/ledger.h"
#include "large/tuning.h"

/* glibc looks at an arena's top when it frees a chunk of this size. */
#define LONG_CHUNK (64 * PA_KIB)

/* Too long for glibc's own thread cache, where it would stay in use. */
enum { HANDLE_SIZE = 1160 };

/* Sealed blocks, by ledger entry. A handle belongs to whoever exchanges it out, which acquires what
 * the exchange that put it in released. */
static void *handles[PA_LEDGER_ENTRIES];

static PA_NOINLINE void keep_as_handle(void *block, size_t usable, unsigned entry)
{
    const int saved_errno = errno;

    /* glibc shortens a block where it stands. */
    if (usable >= 2 * HANDLE_SIZE)
        block = pa_glibc.realloc(block, HANDLE_SIZE);
    errno = saved_errno;
    pa_seal(block, NULL);
    block = __atomic_exchange_n(&handles[entry], block, __ATOMIC_ACQ_REL);
    if (block != NULL)
        pa_chunk_return(block);
}

void pa_tops_return(void *block, size_t usable, unsigned entry)
{
    if (entry == 0 || PA_PEEK(handles[entry]) != NULL || !pa_tuning_is_ours())
        pa_chunk_return(block);
    else
        keep_as_handle(block, usable, entry);
}

void pa_tops_shrink(void)
{
    pa_tuning_set_trim_threshold(PA_GLIBC_THRESHOLD);
    for (unsigned entry = 1; entry < PA_LEDGER_ENTRIES; entry++) {
        pa_word *handle = __atomic_exchange_n(&handles[entry], NULL, __ATOMIC_ACQ_REL);

        if (handle == NULL)
            continue;
        pa_unseal(handle);
        handle[PA_RETURNED_WORD] = pa_mark_of(handle);

        void *longer = pa_glibc.realloc(handle, LONG_CHUNK);

        pa_glibc.free(longer != NULL ? longer : handle);
    }
}
