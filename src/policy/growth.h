/* Follows a thread that is filling one of glibc's arenas with blocks of about a page or less.
 * glibc writes a header beside each, so every page will be touched whatever the program does, and
 * it is safe to make the next ones resident in one step. */
#ifndef PYARENA_POLICY_GROWTH_H
#define PYARENA_POLICY_GROWTH_H

#include "large/glibc.h"

/* A run of blocks at rising addresses. Only its thread writes it. All zero is no run. */
struct pa_growth {
    uintptr_t start;
    uintptr_t next;  /* Where the block after the highest would start. */
    uintptr_t ready; /* The pages below this have been seen to. */
    size_t waste;    /* Bytes that no header vouches for, or that nobody asked for. */
    unsigned entry;  /* The ledger's. */
};

void pa_growth_extend(struct pa_growth *growth, const void *block, size_t usable, unsigned entry);

/* An unmapped block has come from glibc. */
PA_INLINE void pa_growth_note(struct pa_growth *growth, const void *block, size_t usable,
                              unsigned entry)
{
    if ((uintptr_t)block + usable > growth->next || entry != growth->entry)
        pa_growth_extend(growth, block, usable, entry);
}

#endif
