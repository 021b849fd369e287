/* The figures and frames of a site as text, for the reports and the view alike. */
#ifndef ARENATOP_PRINT_SITE_FORMAT_H
#define ARENATOP_PRINT_SITE_FORMAT_H

#include "base/format.h"
#include "compute/site_rank.h"
#include "names/symbols.h"

/* What a report is to show. A limit of 0 is none. */
struct site_request {
    struct site_query query;
    uint64_t site_limit;
    uint64_t frame_limit;
};

struct frame_text {
    char text[400];
};

struct figure site_format_value(const struct site_row *row, enum site_order order); /* 1.50 MiB */
struct figure site_format_error(const struct site_row *row, enum site_order order); /* 12% */
struct figure site_format_sizes(const struct site_row *row); /* 64, 16-512, large, 32-large */

/* "Cache<>::insert  cache.cc:41", or with no line "inflateInit2_  libz.so.1". */
struct frame_text site_format_frame(const struct site_frame *frame);

struct frame_text site_format_function(const struct site_frame *frame); /* "Cache<>::insert" */

/* Moves to the front the frames that are worth a line of text, and returns how many. Start-up
 * frames never are. With `from_blame`, neither are those inside the blamed one, nor the runtime's.
 */
size_t site_trim_frames(struct site_frame *frames, size_t count, bool from_blame);

/* Trimmed frames on one line: "insert  table.c:12 < load < main". */
struct frame_text site_format_trail(const struct site_frame *frames, size_t count);

/* Why a ranking came out empty. */
const char *sites_why_none(const struct reading *reading, const struct site_query *query);

#endif
