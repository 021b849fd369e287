#include "os/lock.h"

#include <linux/futex.h>

#include "os/syscall.h"

/* Holders leave within a microsecond or so unless they are preempted; sleeping costs far more. */
enum { SPINS = 256, BRIEF_SPINS = 32 };

PA_THREAD_LOCAL unsigned pa_locks_held;

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#else
    __asm__ volatile("isb");
#endif
}

void pa_lock_wait(struct pa_lock *lock)
{
    for (int spin = 0; spin < SPINS; spin++) {
        relax();
        if (PA_PEEK(lock->state) == PA_LOCK_FREE && pa_lock_take_if_free(lock))
            return;
    }
    /* Acquire: pairs with the release in pa_lock_release. */
    while (__atomic_exchange_n(&lock->state, PA_LOCK_AWAITED, __ATOMIC_ACQUIRE) != PA_LOCK_FREE)
        PA_SYSCALL(futex, &lock->state, FUTEX_WAIT_PRIVATE, PA_LOCK_AWAITED);
}

bool pa_lock_try_briefly(struct pa_lock *lock)
{
    for (int spin = 0; spin < BRIEF_SPINS; spin++, relax()) {
        if (pa_lock_try(lock))
            return true;
    }
    return false;
}

void pa_lock_wake(struct pa_lock *lock)
{
    PA_SYSCALL(futex, &lock->state, FUTEX_WAKE_PRIVATE, 1);
}
