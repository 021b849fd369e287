/* Call stacks merged into one tree, with several figures for each node: the flame graphs' data. */
#ifndef ARENATOP_REPORT_FLAMES_H
#define ARENATOP_REPORT_FLAMES_H

#include "base/json_put.h"
#include "compute/difference.h"

enum { FLAME_COLUMNS = SITE_ORDER_COUNT };

/* With a difference, frames are merged as it matches them. It may be NULL. */
struct flames *flames_new(const struct difference *difference, struct symbols *symbols);
void flames_free(struct flames *flames);

/* Fills a column from a ranking. */
void flames_add(struct flames *flames, unsigned column, struct readings readings,
                struct site_query query);

/* Starts a document's table of frames, and gives its tree: the nodes that have the biggest shares
 * of any column, each as [parent, frame, figures...], after its parent. */
json_object *flames_tree_json(struct flames *flames, size_t most_nodes);

/* A site's frames from the blamed one outwards, as places in that table. */
json_object *flames_stack_json(struct flames *flames, const struct reading *reading, uint32_t site);

/* Ends the table, and gives it. Each frame is [function, file or module, line, owner]. */
json_object *flames_frames_json(struct flames *flames);

#endif
