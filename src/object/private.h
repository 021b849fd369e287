/* What libpyarena exports for libpyarena-object alone. No other caller may rely on it. */
#ifndef PYARENA_OBJECT_PRIVATE_H
#define PYARENA_OBJECT_PRIVATE_H

#include "telemetry/layout.h"

/* The PA_SEGMENT_GENERATIONS entries of this process's segment, or NULL if it has none. A child
 * must ask again. */
struct pa_generation_entry *pyarena_private_generations(void);

/* Adds a PA_EVENT_COLLECTION. */
void pyarena_private_note_collection(uint64_t generation, uint64_t collected, uint64_t pause_ns,
                                     uint64_t examined);

#endif
