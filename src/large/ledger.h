/* The ledger: an estimate of the free memory that is resident inside glibc, which will not say.
 *
 * glibc's arenas cannot use each other's free memory, so the ledger has an entry for each stretch
 * of them. An entry's level is the bytes that are out of it. What the level has fallen since its
 * highest point is taken to be idle: free and resident. */
#ifndef PYARENA_LARGE_LEDGER_H
#define PYARENA_LARGE_LEDGER_H

#include "large/glibc.h"

enum { PA_LEDGER_ENTRIES = 64 };
#define PA_ALL_ENTRIES UINT64_MAX

/* One thread's changes that the ledger has not heard of, all of them to one entry. */
struct pa_ledger_user {
    int64_t unreported_bytes;
    int64_t unreported_chunks;
    unsigned entry;
    uint64_t own_entries; /* Those of the thread's own arena, which it can sweep. */
    bool wants_review;    /* A level has moved by `pa_ledger_step` since it was last read. */
};

/* Bytes, but for `chunks`. */
struct pa_ledger_totals {
    size_t level;
    size_t chunks;
    size_t idle;
    uint64_t entries; /* Those that have ever been used. */
    size_t fresh;     /* Ever made resident. */
    size_t mapped;    /* In blocks with a mapping of their own, which count nowhere else. */
};

/* Set at start-up. */
extern PA_HIDDEN int64_t pa_ledger_step;

/* 0 for the main arena. The others grow in aligned heaps of 64 MiB; two may share an entry. */
PA_INLINE unsigned pa_ledger_entry_of(const void *block)
{
    if (!pa_chunk_has_flag(block, PA_CHUNK_OTHER_ARENA))
        return 0;
    return 1 + (uint32_t)((uintptr_t)block >> 26) % (PA_LEDGER_ENTRIES - 1);
}

void pa_ledger_report(struct pa_ledger_user *user);

/* An unmapped chunk has come from glibc, or with negative `bytes` is going back. */
PA_INLINE void pa_ledger_note(struct pa_ledger_user *user, unsigned entry, int64_t bytes)
{
    if (entry != user->entry) {
        pa_ledger_report(user);
        user->entry = entry;
    }
    user->unreported_bytes += bytes;
    user->unreported_chunks += bytes > 0 ? 1 : -1;
    if (user->unreported_bytes >= pa_ledger_step / 4 ||
        user->unreported_bytes <= -pa_ledger_step / 4)
        pa_ledger_report(user);
}

/* The same for a mapped chunk. */
void pa_ledger_note_mapped(struct pa_ledger_user *user, int64_t bytes);

/* All that is out of glibc, less what is unreported. Either can be below zero, if blocks that were
 * never counted have been freed. */
void pa_ledger_balance(int64_t *bytes, int64_t *chunks);

/* Only one thread at a time may call these two. `entries` is a set of bits. */
struct pa_ledger_totals pa_ledger_read(uint64_t entries);
void pa_ledger_clear_idle(uint64_t entries);

#endif
