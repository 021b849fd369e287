/* The file behind a segment. */
#ifndef PYARENA_TELEMETRY_SEGMENT_FILE_H
#define PYARENA_TELEMETRY_SEGMENT_FILE_H

#include "os/region.h"
#include "telemetry/identity.h"

/* Creates and locks a sparse file, and maps its start over whatever the region has.
 * Keeps no descriptor. Returns the file's size, or 0 with nothing left behind. */
size_t pa_segment_file_create(const struct pa_identity *identity, struct pa_region *region);

void pa_segment_file_remove(const struct pa_identity *identity);

#endif
