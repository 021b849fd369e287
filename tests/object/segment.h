/* Reading this process's segment from its file, as a viewer would. */
#ifndef PYARENA_TESTS_OBJECT_SEGMENT_H
#define PYARENA_TESTS_OBJECT_SEGMENT_H

#include "telemetry/layout.h"

/* NULL if there is none. */
const struct pa_segment_header *segment_map(void);

const void *segment_entry(const struct pa_segment_header *segment, enum pa_table_id table,
                          uint32_t index);

#endif
