#include "sampler/sampler.h"

#include "os/lock.h"
#include "sampler/estimate.h"
#include "sampler/modules.h"
#include "sampler/rules.h"
#include "sampler/samples.h"
#include "sampler/sites.h"
#include "sampler/store.h"
#include "telemetry/segment.h"
#include "util/random.h"

/* Guards all of the sampler's tables. A bin's lock and the segment's are taken under it. */
static struct pa_lock lock;

/* This thread is in here. Whatever it allocates meanwhile, in the loader or in a signal's handler,
 * goes unsampled. */
static PA_THREAD_LOCAL bool busy;

PA_INLINE void set_busy(bool is_busy)
{
    PA_KEEP_ORDER();
    busy = is_busy;
    PA_KEEP_ORDER();
}

void pa_sampler_init(void)
{
    pa_store_init();
    if (pa_settings.stack_depth > 1)
        pa_rules_init();
    if (pa_settings.sample_interval != 0)
        pa_modules_init();
}

void pa_sampler_start(void)
{
    /* Busy, since the loader's blocks for the unwinder are not the program's. */
    if (pa_settings.sample_interval != 0 && pa_settings.stack_depth > 1) {
        set_busy(true);
        pa_stack_start();
        set_busy(false);
    }
    pa_segment->stack_depth = pa_stack_depth;
}

uint64_t pa_sampler_draw_gap(uint64_t *random)
{
    if (pa_settings.sample_interval == 0)
        return PA_SAMPLE_NEVER;
    return pa_estimate_gap(pa_settings.sample_interval, pa_random_next(random));
}

void pa_sampler_take(void *block, size_t size, unsigned size_class, const void *caller)
{
    struct pa_stack stack;

    if (pa_settings.sample_interval == 0 || busy)
        return;
    set_busy(true);
    stack.depth = 1;
    stack.frames[0] = (uintptr_t)caller;
    /* Acquire: pairs with the release in pa_stack_start. */
    if (__atomic_load_n(&pa_stack_depth, __ATOMIC_ACQUIRE) > 1)
        pa_stack_extend(&stack);
    pa_lock_acquire(&lock);
    pa_samples_add(block, PA_MAX(size, 1), size_class, &stack);
    pa_lock_release(&lock);
    set_busy(false);
}

static PA_NOINLINE void forget_slow(const void *block)
{
    /* A signal's handler must not wait for its own thread. The sample stays, until its address is
     * next sampled or freed. */
    if (busy)
        return;
    set_busy(true);
    pa_lock_acquire(&lock);
    pa_samples_remove(block);
    pa_lock_release(&lock);
    set_busy(false);
}

void pa_sampler_forget(void *block)
{
    if (!pa_samples_lack(block))
        forget_slow(block);
}

void pa_sampler_after_fork(void)
{
    if (pa_lock_recover(&lock))
        pa_samples_repair();
    pa_rules_after_fork();
    pa_segment->stack_depth = pa_stack_depth;
    pa_sites_restart();
    pa_samples_republish();
}
