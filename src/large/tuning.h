/* Steering glibc's heap. With the small blocks gone nothing pins its top, so left alone it would
 * trim and fault in the same pages over and over; and it never gives back what lies below the top.
 *
 * All of this stops for good once the user or the program sets one of the parameters concerned.
 * Nothing here changes errno, and only pa_tuning_mallopt waits for another thread. */
#ifndef PYARENA_LARGE_TUNING_H
#define PYARENA_LARGE_TUNING_H

#include "os/compiler.h"

/* Heaps report what they take from glibc's heap, and give back, in steps of about this. */
#define PA_TUNING_STEP ((int64_t)(256 * PA_KIB))

/* Start-up only. */
void pa_tuning_init(char *const *environment);

/* Takes in `*drift` and zeroes it, unless another thread is in here. Returns how far glibc's heap
 * has grown beyond what it probably had resident. */
size_t pa_tuning_settle(int64_t *drift);

/* Lets the reserve shrink with time, and trims a heap that has stayed mostly free. */
void pa_tuning_decay(uint64_t now);

/* The arenas have grown by `bytes`: has glibc give up its free memory, if it holds much. */
void pa_tuning_yield(size_t bytes);

/* A block with a mapping of its own is being freed. */
void pa_tuning_note_unmapped(size_t size);

/* One of glibc's per-thread heaps is nearly full. glibc would grow it a page at a time, with a
 * system call for each, so this has it take a longer step. */
void pa_tuning_grow_ahead(void);

/* The same, by many huge pages. */
void pa_tuning_grow_far_ahead(void);

/* A request failed. Drops the padding that may be to blame. */
void pa_tuning_retreat(void);

/* The program's own calls. */
int pa_tuning_mallopt(int parameter, int value);
int pa_tuning_trim(size_t pad);

/* Whether the thresholds are ours and raised, so that what glibc's heap gains it will keep. */
bool pa_tuning_is_active(void);

/* Whether glibc's heap is mostly free, so that each cached block stands in the way of a trim. */
bool pa_tuning_is_draining(void);

/* Bytes out of glibc's heap, roughly. Mapped blocks are not among them. */
size_t pa_tuning_level(void);

void pa_tuning_after_fork(void);

#endif
