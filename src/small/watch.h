/* Watching small blocks: a free of a watched block leaves the fast path. */
#ifndef PYARENA_SMALL_WATCH_H
#define PYARENA_SMALL_WATCH_H

/* Both take the lock of the block's bin. The calls pair up, and the block is live throughout. */
void pa_pool_watch(const void *block);
void pa_pool_unwatch(const void *block);

#endif
