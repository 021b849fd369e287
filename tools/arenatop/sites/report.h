/* Sites as text for people. */
#ifndef ARENATOP_SITES_REPORT_H
#define ARENATOP_SITES_REPORT_H

#include <stdio.h>

#include "base/format.h"
#include "sites/rank.h"
#include "sites/symbols.h"

/* A limit of 0 is none. */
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

/* Why a ranking came out empty. */
const char *sites_why_none(const struct reading *reading, enum site_order order);

void sites_print(FILE *out, const struct reading *reading, const struct site_request *request);

/* The sites that held most at the peak, for a summary. Prints nothing if there are none. */
void sites_print_top(FILE *out, const struct reading *reading, size_t count);

#endif
