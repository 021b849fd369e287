/* How much of each big sample is resident. A mapping or a big block may be barely touched. */
#ifndef ARENATOP_READ_RESIDENCY_H
#define ARENATOP_READ_RESIDENCY_H

#include "read/reading.h"

/* Notes it in the reading's own copy of the samples, if the process runs and its page map may be
 * read. Past `most_pages`, it looks at evenly spread parts. */
void residency_measure(struct reading *reading, uint64_t most_pages);

/* The share of a sample that counts, from 0 to 1. Where that is not known, it is all of it, or none
 * of a reservation. */
double residency_share(const struct reading *reading, const struct pa_sample_entry *sample);

/* Whether some sample is big enough to need measuring, and was not measured. */
bool residency_is_unknown(const struct reading *reading);

#endif
