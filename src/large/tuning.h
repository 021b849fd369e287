/* glibc's parameters, which are ours to set until the user or the program sets one of them.
 *
 * Each applies to every one of glibc's arenas, so none can bound the process. They are set only to
 * keep glibc from giving back what the policy means to keep. Nothing here changes errno. */
#ifndef PYARENA_LARGE_TUNING_H
#define PYARENA_LARGE_TUNING_H

#include "os/compiler.h"

/* What glibc starts with, for both thresholds. */
#define PA_GLIBC_THRESHOLD (128 * PA_KIB)
/* glibc maps every block that is longer than this. */
#define PA_GLIBC_MAPPED_THRESHOLD_MAX (32 * PA_MIB)

/* Start-up only, after the probe. */
void pa_tuning_init(char *const *environment);

/* While this is false, glibc's free memory is left to glibc. */
bool pa_tuning_is_ours(void);

/* Has glibc shrink an arena once this many bytes are free at its top. */
void pa_tuning_set_trim_threshold(size_t bytes);

/* A block with a mapping of its own has been freed. */
void pa_tuning_note_unmapped(size_t size);

/* Has glibc serve blocks as long as that one from its arenas, but none longer than `most`.
 * Returns the threshold. */
size_t pa_tuning_limit_mapped_threshold(size_t most);

/* The program's own call. */
int pa_tuning_mallopt(int parameter, int value);

void pa_tuning_after_fork(void);

#endif
