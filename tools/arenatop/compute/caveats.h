/* Why a reading's figures may mislead, or be fewer than usual. */
#ifndef ARENATOP_COMPUTE_CAVEATS_H
#define ARENATOP_COMPUTE_CAVEATS_H

#include "compute/account.h"

/* What a segment gives up for want of room, in the order in which it is missed. */
enum sacrifice {
    GAVE_UP_HISTORY,
    GAVE_UP_STACKS,
    GAVE_UP_SITES,
    GAVE_UP_POOL_MAP,
    GAVE_UP_THREADS,
    SACRIFICES
};

/* A bit for each. */
unsigned sacrifices_of(const struct pa_segment_header *header);
const char *sacrifice_name(enum sacrifice sacrifice);

enum { CAVEATS_SIZE = 640 };

/* Writes whole sentences, or usually nothing. `unmissed` has a bit for each sacrifice that does not
 * touch what the caller shows. */
void caveats_write(char *text, size_t size, const struct reading *reading,
                   const struct account *account, unsigned unmissed);

#endif
