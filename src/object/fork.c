/* Fork. A thread that forks without the global lock borrows it, so that the child's objects are not
 * caught halfway through another thread's change. */
#include <pthread.h>

#include "object/collect.h"
#include "object/global_lock.h"
#include "object/publish.h"
#include "object/sift.h"

static PA_THREAD_LOCAL bool borrowed;

/* A holder that never lets go may be waiting for this very thread, so fork goes ahead without the
 * lock in the end. It waits on while the holder is seen sifting, which is sure to finish. */
static void before_fork(void)
{
    borrowed = false;
    if (pyarena_holds_lock())
        return;

    bool was_sifting;

    do {
        was_sifting = pa_sift_is_running();
        borrowed = pa_global_lock_try_patiently();
    } while (!borrowed && (was_sifting || pa_sift_is_running()));
}

static void return_lock(void)
{
    if (borrowed)
        pyarena_unlock();
}

static void in_child(void)
{
    pa_global_lock_after_fork();
    pa_collect_after_fork();
    pa_publish_after_fork();
    return_lock();
}

/* Named, so that a static link can ask for this file. */
void pa_watch_forks(void);

/* libpyarena starts first, so a child has its own segment by the time that in_child runs. */
__attribute__((constructor)) void pa_watch_forks(void)
{
    pthread_atfork(before_fork, return_lock, in_child);
}
