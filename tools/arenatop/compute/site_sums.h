/* Summing one reading's sites and samples into rows. */
#ifndef ARENATOP_COMPUTE_SITE_SUMS_H
#define ARENATOP_COMPUTE_SITE_SUMS_H

#include "compute/site_rank.h"

/* Gives every row, in no order, in memory that the caller frees. So that rows can be added up, each
 * `error` holds a variance, and `mean_age` is still to be divided by `aged_bytes`. */
size_t sites_sum(const struct reading *reading, const struct site_query *query,
                 struct site_row **rows);

#endif
