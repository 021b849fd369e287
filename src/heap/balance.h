/* The arenas and glibc's heap cannot use each other's memory. So that the two do not add up in RSS,
 * growth on one side makes the other give up its reserve. */
#ifndef PYARENA_HEAP_BALANCE_H
#define PYARENA_HEAP_BALANCE_H

#include "os/compiler.h"

/* Reports a heap's drift: see pa_tuning_settle, whose result it returns. */
size_t pa_balance_settle(int64_t *drift);

/* A block with a mapping of its own came, or with a negative size went. */
void pa_balance_note_mapped(int64_t bytes);

/* Cheap unless the arenas have grown by a group since it was last called. */
void pa_balance_follow_arenas(void);

/* The three above do this too: a process can be killed for its size between two snapshots. */
void pa_balance_publish_size(void);

/* A big block may be left mostly untouched, and huge pages would then swell it. These say whether
 * such blocks, mapped or in glibc's heap, are few beside what the program has been seen to use. */
bool pa_balance_trusts_mapped(void);
bool pa_balance_trusts_unmapped(void);

#endif
