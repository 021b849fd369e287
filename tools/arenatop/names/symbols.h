/* From a site's addresses to functions, files and lines. */
#ifndef ARENATOP_NAMES_SYMBOLS_H
#define ARENATOP_NAMES_SYMBOLS_H

#include "names/frame.h"
#include "read/reading.h"

/* Room for the frames of any site, but for the most heavily inlined. */
enum { SITE_FRAME_ROOM = 384 };

/* A cache of names. */
struct symbols *symbols_new(void);
void symbols_free(struct symbols *symbols);

/* Adds to the reading the names of all its frames, for a recording to carry. */
void symbols_store(struct symbols *symbols, struct reading *reading);

/* Gives at least one frame, innermost first, inlined ones included. `room` is not 0. */
size_t site_describe(struct symbols *symbols, const struct reading *reading, uint32_t site,
                     struct site_frame *frames, size_t room);

#endif
