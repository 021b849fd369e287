/* A second, minimal reader of segments: it needs no arenatop, and it never allocates, so a host
 * can read its own figures without changing them. */
#ifndef TESTS_HOSTS_CENSUS_H
#define TESTS_HOSTS_CENSUS_H

#include "telemetry/layout.h"

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct census {
    struct pa_segment_header header;
    bool locked; /* Its process is alive. */
    int64_t live[PA_SEGMENT_CLASSES];
    int64_t small_allocs;
    int64_t large_live;
    int64_t large_live_bytes;
    int64_t large_cached_bytes;
    int64_t fallbacks;
    int64_t whole_records; /* Over all rings. */
    int64_t torn_records;
};

/* PYARENA_DIR, which must be set. */
const char *segment_directory(void);
/* Returns how many segments the process has, and the path of one. */
int find_segments(pid_t pid, char path[PATH_MAX]);
struct census census_of_file(const char *path);
/* The process must have exactly one segment. */
struct census census_of(pid_t pid);
/* Live blocks in the class that serves requests of this size. */
int64_t live_blocks(pid_t pid, size_t size);

#endif
