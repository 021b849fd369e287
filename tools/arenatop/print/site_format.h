/* The figures and frames of a site as text, for the reports and the view alike. */
#ifndef ARENATOP_PRINT_SITE_FORMAT_H
#define ARENATOP_PRINT_SITE_FORMAT_H

#include "base/format.h"
#include "compute/site_rank.h"
#include "names/symbols.h"

/* What a report is to show. A limit of 0 is none. */
struct site_request {
    enum site_order order;
    int size_class;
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

/* A stack on one line, so that sites behind one wrapper of malloc can be told apart:
 * "xmalloc  util.c:12 < insert < main". */
struct frame_text site_format_trail(const struct site_frame *frames, size_t count);

/* Why a ranking came out empty. */
const char *sites_why_none(const struct reading *reading, enum site_order order, int size_class);

#endif
