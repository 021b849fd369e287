#include "os/clock.h"

int (*pa_clock_source)(clockid_t, struct timespec *) = clock_gettime;
