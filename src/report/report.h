/* The account as text, for PYARENA_REPORT and malloc_stats. */
#ifndef PYARENA_REPORT_REPORT_H
#define PYARENA_REPORT_REPORT_H

#include "os/compiler.h"

bool pa_report_write(int descriptor);

/* Call it as exit begins: many programs close their standard streams in an exit handler. */
void pa_report_keep_stream(void);

void pa_report_at_exit(void);

#endif
