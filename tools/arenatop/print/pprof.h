/* The heap profile, in pprof's format. */
#ifndef ARENATOP_PRINT_PPROF_H
#define ARENATOP_PRINT_PPROF_H

#include "read/reading.h"

/* Replaces the buffer's contents with a gzipped profile. Fails only if zlib does. */
bool pprof_encode(const struct reading *reading, struct buffer *gzipped);

#endif
