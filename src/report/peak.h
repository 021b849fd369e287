/* The most that the process has held, however briefly. The counters are summed whenever a sample is
 * taken and whenever the heap has grown, so the fast paths pay nothing. No call takes a lock. */
#ifndef PYARENA_REPORT_PEAK_H
#define PYARENA_REPORT_PEAK_H

#include "os/compiler.h"

void pa_peak_look(void);

/* These two look unless that would cost too much. A run's peak is worth any cost. */
void pa_peak_note_sample(size_t size);
void pa_peak_note_review(size_t used);

void pa_peak_after_fork(void);

#endif
