/* Graphs of a timeline's last `span` seconds, with a scale on the left. */
#ifndef ARENATOP_VIEW_GRAPH_H
#define ARENATOP_VIEW_GRAPH_H

#include "compute/timeline.h"
#include "view/pen.h"

/* The parts of RSS, stacked, as far as they are known. `account` is the latest. */
void graph_parts(struct area area, const struct timeline *timeline, const struct account *account,
                 double span);

/* The change a second in a counter. */
void graph_rate(struct area area, const struct timeline *timeline, double span, int series,
                enum style style);

void graph_time_axis(struct pen pen, double span, const char *end_label);

#endif
