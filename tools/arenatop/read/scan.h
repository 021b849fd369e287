/* Finds segments: in PYARENA_DIR, and in the same directory of every container within reach. */
#ifndef ARENATOP_READ_SCAN_H
#define ARENATOP_READ_SCAN_H

#include "read/segment.h"

struct finding {
    struct segment_name name;
    enum segment_verdict verdict;
    struct segment segment; /* If usable. It is closed after the visit, unless moved away. */
    struct problem problem; /* If not. */
};

typedef void scan_visitor(struct finding *finding, void *context);

const char *scan_directory(void);

/* Opens scan_directory(), or returns -1. */
int scan_open_directory(struct problem *problem);

/* Fails if there is no directory to look in, here or in any container. */
bool scan_segments(scan_visitor *visit, void *context, struct problem *problem);

/* Looks in that directory alone, which stays the caller's. */
void scan_one_directory(int directory, scan_visitor *visit, void *context);

#endif
