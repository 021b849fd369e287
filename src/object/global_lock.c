/* The global lock. Waiters queue in order of arrival. A running thread may take a free lock ahead
 * of them, which spares short holds a context switch each; but once the first waiter has waited a
 * turn, the lock is no longer freed: it passes straight to that waiter. */
#include "object/global_lock.h"

#include <errno.h>
#include <pthread.h>
#include <time.h>

#include "object/fatal.h"

enum {
    SECOND_NS = 1000000000,
    TURN_NS = 5000000,
    PATIENT_TURNS = 50,
};

/* It lives on its thread's stack. */
struct waiter {
    struct waiter *next;
    pthread_cond_t wake;
    bool granted;
};

/* `mutex` guards the rest, and orders one holder's work before the next one's. `requested` is also
 * read without it; it implies `held`, and a waiter. */
static struct {
    pthread_mutex_t mutex;
    struct waiter *first;
    bool held;
    bool requested;
} lock = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static PA_THREAD_LOCAL bool holding;

/* The place in the queue that points at `waiter`; for NULL, its end. */
static struct waiter **place_of(const struct waiter *waiter)
{
    struct waiter **place = &lock.first;

    while (*place != waiter)
        place = &(*place)->next;
    return place;
}

/* The next waiter is woken to time its own turn. */
static void remove_first_waiter(void)
{
    lock.first = lock.first->next;
    PA_POKE(lock.requested, false);
    if (lock.first != NULL)
        pthread_cond_signal(&lock.first->wake);
}

static bool is_available_to(const struct waiter *waiter)
{
    return waiter->granted || (lock.first == waiter && !lock.held);
}

/* Waits for the lock to become available, for one turn at most. */
static void wait_a_turn(struct waiter *waiter)
{
    struct timespec end;

    clock_gettime(CLOCK_MONOTONIC, &end);
    end.tv_nsec += TURN_NS;
    end.tv_sec += end.tv_nsec / SECOND_NS;
    end.tv_nsec %= SECOND_NS;
    while (!is_available_to(waiter) &&
           pthread_cond_timedwait(&waiter->wake, &lock.mutex, &end) != ETIMEDOUT)
        continue;
}

/* A waiter that is not first has no timer of its own, so it judges the holder by whether the first
 * waiter's request stands unanswered. */
static void wait_patiently(struct waiter *waiter)
{
    const struct waiter *ignored = NULL;

    for (int turns = 0; turns < PATIENT_TURNS && !is_available_to(waiter); turns++) {
        wait_a_turn(waiter);
        if (lock.first != ignored)
            turns = 0;
        ignored = lock.first;
        if (lock.first == waiter && lock.held)
            PA_POKE(lock.requested, true);
    }
}

static void wait_forever(struct waiter *waiter)
{
    while (!is_available_to(waiter)) {
        if (lock.first != waiter || lock.requested) {
            pthread_cond_wait(&waiter->wake, &lock.mutex);
            continue;
        }
        wait_a_turn(waiter);
        if (!is_available_to(waiter))
            PA_POKE(lock.requested, true);
    }
}

/* Returns whether the lock is now this thread's. Cancellation would leave the queue pointing into a
 * dead stack, so it is put off. */
static PA_NOINLINE bool queue_for_lock(void (*wait)(struct waiter *))
{
    const int saved_errno = errno;
    struct waiter waiter = {0};
    pthread_condattr_t monotonic;
    int cancel_state;

    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&waiter.wake, &monotonic);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    *place_of(NULL) = &waiter;
    wait(&waiter);

    const bool taken = is_available_to(&waiter);

    if (lock.first == &waiter)
        remove_first_waiter();
    else if (!taken)
        *place_of(&waiter) = waiter.next;
    pthread_cond_destroy(&waiter.wake);
    pthread_setcancelstate(cancel_state, &cancel_state);
    errno = saved_errno;
    return taken;
}

/* With the mutex held. */
static void take(void (*wait)(struct waiter *))
{
    holding = !lock.held || queue_for_lock(wait);
    if (holding)
        lock.held = true;
}

/* With the mutex held, which also keeps a waiter's stack frame alive while it is signalled. */
static void let_go(void)
{
    struct waiter *first = lock.first;

    holding = false;
    if (lock.requested) {
        first->granted = true;
        remove_first_waiter();
    } else {
        lock.held = false;
    }
    if (first != NULL)
        pthread_cond_signal(&first->wake);
}

void pyarena_lock(void)
{
    if (holding)
        pa_object_fatal("pyarena_lock by the thread that holds the lock", NULL, NULL);
    pthread_mutex_lock(&lock.mutex);
    take(wait_forever);
    pthread_mutex_unlock(&lock.mutex);
}

void pyarena_unlock(void)
{
    if (!holding)
        pa_object_fatal("pyarena_unlock by a thread that does not hold the lock", NULL, NULL);
    pthread_mutex_lock(&lock.mutex);
    let_go();
    pthread_mutex_unlock(&lock.mutex);
}

bool pyarena_holds_lock(void)
{
    return holding;
}

static PA_COLD void hand_over(void)
{
    if (!holding)
        return;
    pthread_mutex_lock(&lock.mutex);
    let_go();
    take(wait_forever);
    pthread_mutex_unlock(&lock.mutex);
}

void pyarena_yield(void)
{
    if (PA_UNLIKELY(PA_PEEK(lock.requested)))
        hand_over();
}

bool pa_global_lock_try_patiently(void)
{
    pthread_mutex_lock(&lock.mutex);
    take(wait_patiently);
    pthread_mutex_unlock(&lock.mutex);
    return holding;
}

void pa_global_lock_after_fork(void)
{
    pthread_mutex_init(&lock.mutex, NULL);
    lock.first = NULL;
    lock.held = holding;
    lock.requested = false;
}
