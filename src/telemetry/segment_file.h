/* The segment's file. Start-up, the fork handler and exit only. */
#ifndef PYARENA_TELEMETRY_SEGMENT_FILE_H
#define PYARENA_TELEMETRY_SEGMENT_FILE_H

#include "os/region.h"
#include "telemetry/leftovers.h"

struct pa_segment_file {
    char name[PA_SEGMENT_NAME_SIZE];
    size_t size;    /* Its allowance. It is sparse. */
    bool is_locked; /* For as long as it is mapped. */
};

/* Makes the file, and maps its start over `region`. Sweeps up after dead processes on the way. */
bool pa_segment_file_create(struct pa_segment_file *file, const struct pa_identity *identity,
                            struct pa_region *region);

/* Gives the file a second name there, which neither an exec, an exit nor a sweep removes. */
void pa_segment_file_link(const struct pa_segment_file *file, const char *other_directory);

void pa_segment_file_remove(const struct pa_segment_file *file);

#endif
