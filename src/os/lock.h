/* A one-word lock for the slow paths. Zero is unlocked.
 *
 * No lock is held across fork, so fork never waits for us and no fork handler can deadlock on us.
 * Instead the child, which sees each other thread stopped between two of its stores, asks
 * pa_lock_recover whether a lock was held, and if so rebuilds what it guards. */
#ifndef PYARENA_OS_LOCK_H
#define PYARENA_OS_LOCK_H

#include "os/compiler.h"

enum pa_lock_state { PA_LOCK_FREE, PA_LOCK_HELD, PA_LOCK_AWAITED };

struct pa_lock {
    uint32_t state;
};

/* The locks that this thread holds or is about to. It tells a child that fork came from a signal
 * handler, and that the holder has not vanished but will go on. */
extern PA_HIDDEN PA_THREAD_LOCAL unsigned pa_locks_held;

void pa_lock_wait(struct pa_lock *lock);
void pa_lock_wake(struct pa_lock *lock);

PA_INLINE bool pa_lock_take_if_free(struct pa_lock *lock)
{
    uint32_t expected = PA_LOCK_FREE;

    /* Acquire: pairs with the release in pa_lock_release. */
    return __atomic_compare_exchange_n(&lock->state, &expected, PA_LOCK_HELD, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

PA_INLINE bool pa_lock_try(struct pa_lock *lock)
{
    /* A look leaves the cache line with the holder; an attempt would take it away. */
    if (PA_PEEK(lock->state) != PA_LOCK_FREE)
        return false;
    pa_locks_held++;
    PA_KEEP_ORDER();
    if (PA_LIKELY(pa_lock_take_if_free(lock)))
        return true;
    pa_locks_held--;
    return false;
}

/* Waits for about as long as one holder takes, and never sleeps. */
bool pa_lock_try_briefly(struct pa_lock *lock);

PA_INLINE void pa_lock_acquire(struct pa_lock *lock)
{
    pa_locks_held++;
    PA_KEEP_ORDER();
    if (PA_UNLIKELY(!pa_lock_take_if_free(lock)))
        pa_lock_wait(lock);
}

PA_INLINE void pa_lock_release(struct pa_lock *lock)
{
    /* Release: pairs with the acquires in pa_lock_take_if_free and pa_lock_wait. */
    if (PA_UNLIKELY(__atomic_exchange_n(&lock->state, PA_LOCK_FREE, __ATOMIC_RELEASE) ==
                    PA_LOCK_AWAITED))
        pa_lock_wake(lock);
    PA_KEEP_ORDER();
    pa_locks_held--;
}

/* In a forked child: frees the lock, and says whether a vanished thread held it. */
PA_INLINE bool pa_lock_recover(struct pa_lock *lock)
{
    /* Writing only when needed spares the child a copy of the page. */
    if (lock->state == PA_LOCK_FREE)
        return false;
    lock->state = PA_LOCK_FREE;
    return true;
}

#endif
