/* Asking a process for a trim: the one thing that arenatop ever writes to a segment. */
#ifndef ARENATOP_READ_REQUEST_H
#define ARENATOP_READ_REQUEST_H

#include "read/segment.h"

/* How long a process may take to answer before it is called asleep. */
enum { TRIM_PATIENCE_SECONDS = 3 };

/* `directory` holds the segment, which need not be open. `reading` is its latest. */
bool request_trim(int directory, const struct segment *segment, const struct reading *reading,
                  struct problem *problem);

/* For a reading taken after the request. */
static inline bool request_is_answered(const struct reading *reading)
{
    return reading->header.trim_answered == reading->header.trim_asked;
}

#endif
