/* A collection, from its start callbacks to its event. */
#ifndef PYARENA_OBJECT_COLLECT_H
#define PYARENA_OBJECT_COLLECT_H

/* The youngest generation has passed its threshold: collects whichever is due, if that is allowed.
 */
void pa_collect_automatically(void);

/* In a forked child: gives up a collection whose thread has vanished. */
void pa_collect_after_fork(void);

#endif
