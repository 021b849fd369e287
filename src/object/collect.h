/* A collection, from its start callbacks to its event. */
#ifndef PYARENA_OBJECT_COLLECT_H
#define PYARENA_OBJECT_COLLECT_H

/* The youngest generation has passed its threshold: collects the one that is due, if allowed. */
void pa_collect_automatically(void);

/* In a forked child: gives up a collection whose thread has vanished, and leaves its garbage to the
 * next. It follows no link: they may be half changed, and the child may only want to exec. */
void pa_collect_after_fork(void);

#endif
