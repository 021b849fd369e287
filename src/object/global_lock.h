/* What fork needs of the global lock. */
#ifndef PYARENA_OBJECT_GLOBAL_LOCK_H
#define PYARENA_OBJECT_GLOBAL_LOCK_H

#include <stdbool.h>

/* pyarena_lock, but it gives up on a holder that has long ignored the request to let go. */
bool pa_global_lock_try_patiently(void);

/* In a forked child: forgets every other thread, be it waiting or holding. */
void pa_global_lock_after_fork(void);

#endif
