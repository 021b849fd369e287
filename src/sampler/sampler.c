#include "sampler/sampler.h"

#include <string.h>
#include <sys/mman.h>

#include "os/lock.h"
#include "os/memory.h"
#include "os/syscall.h"
#include "sampler/census.h"
#include "sampler/estimate.h"
#include "sampler/interpreter.h"
#include "sampler/modules.h"
#include "sampler/pace.h"
#include "sampler/python.h"
#include "sampler/ranges.h"
#include "sampler/rules.h"
#include "sampler/samples.h"
#include "sampler/sites.h"
#include "sampler/store.h"
#include "small/tables.h"
#include "telemetry/segment.h"
#include "util/bounds.h"
#include "util/random.h"

/* Guards all of the sampler's tables. A bin's lock and the segment's are taken under it. It has
 * a cache line to itself, away from what the fast paths read. */
static struct {
    _Alignas(PA_CACHE_LINE) struct pa_lock lock;
} sampler;

/* Of enum pa_sampler_flag. Written at start-up. */
static uint32_t abilities;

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
    pa_ranges_init();
    if (pa_settings.stack_depth > 1)
        pa_rules_init();
    if (pa_settings.sample_interval != 0)
        pa_modules_init();
}

static void publish_abilities(void)
{
    pa_segment->stack_depth = pa_stack_depth;
    pa_segment->sampler_flags = abilities;
    pa_interpreter_publish();
}

/* valgrind has taken malloc's place, and would report every look at the stack. */
static bool runs_under_valgrind(char *const *environment)
{
    const char *preloads = pa_environment_find(environment, "LD_PRELOAD");

    return preloads != NULL && strstr(preloads, "/vgpreload_") != NULL;
}

void pa_sampler_start(char *const *environment)
{
    if (pa_settings.sample_interval == 0 || !pa_settings.stats || runs_under_valgrind(environment))
        return;
    abilities = pa_settings.mappings ? PA_SAMPLER_FOLLOWS_MAPPINGS : 0;
    abilities |= pa_settings.exact ? PA_SAMPLER_EXACT : 0;
    if (pa_settings.stack_depth > 1 &&
        !pa_stack_start(pa_environment_find(environment, "LD_LIBRARY_PATH"))) {
#ifdef HAVE_LIBUNWIND
        abilities |= PA_SAMPLER_LACKS_LIBUNWIND;
#else
        abilities |= PA_SAMPLER_BUILT_WITHOUT;
#endif
    }
    pa_interpreter_seek();
    publish_abilities();
}

uint64_t pa_sampler_draw_gap(uint64_t *random)
{
    if (pa_settings.sample_interval == 0)
        return PA_SAMPLE_NEVER;
    return pa_estimate_gap(pa_settings.sample_interval, pa_random_next(random));
}

static void add_to_census(const struct pa_new_sample *taken, const struct pa_trail *trail)
{
    const uint32_t site = pa_sites_find(trail->frames, trail->depth, taken->size_class);

    if (site == PA_NO_ENTRY || !pa_census_add(taken->block, taken->size, site))
        pa_samples_note_dropped();
}

/* An interval of 0 records a block in the census, and not as a sample. */
static PA_NOINLINE void record(const struct pa_new_sample *taken, const void *caller)
{
    struct pa_stack stack;

    set_busy(true);
    stack.depth = 1;
    stack.frames[0] = (uintptr_t)caller;
    /* Acquire: pairs with the release in pa_stack_start. */
    if (__atomic_load_n(&pa_stack_depth, __ATOMIC_ACQUIRE) > 1)
        pa_stack_extend(&stack);
    pa_lock_acquire(&sampler.lock);

    const struct pa_trail trail = pa_python_merge(&stack);

    if (taken->interval != 0) {
        pa_samples_add(taken, trail.frames, trail.depth);
        pa_pace_spend(trail.probes);
    } else {
        add_to_census(taken, &trail);
    }
    pa_lock_release(&sampler.lock);
    set_busy(false);
}

bool pa_sampler_take(void *block, size_t size, unsigned size_class, const void *caller)
{
    if (pa_settings.sample_interval == 0 || busy)
        return false;

    const struct pa_new_sample taken = {block, PA_MAX(size, 1), size_class,
                                        pa_pace_keep_block(PA_MAX(size, 1))};

    if (taken.interval != 0)
        record(&taken, caller);
    return taken.interval != 0;
}

void pa_sampler_count(const void *block, size_t size, const void *caller)
{
    const unsigned size_class =
        pa_is_small(block) ? pa_tables.keys[pa_pool_index(block)].size_class : PA_SITE_LARGE;

    if (!busy)
        record(&(struct pa_new_sample){block, size, size_class, 0}, caller);
}

size_t pa_sampler_uncount(const void *block)
{
    if (busy)
        return 0;
    set_busy(true);
    pa_lock_acquire(&sampler.lock);

    const size_t size = pa_census_remove(block);

    if (!pa_is_small(block))
        pa_python_forget_pages();
    pa_lock_release(&sampler.lock);
    set_busy(false);
    return size;
}

/* A signal's handler may map memory, and must not wait for a lock of its own thread's. A child that
 * has not been tidied up still has its parent's segment. */
static bool follows_mappings(void)
{
    return (abilities & PA_SAMPLER_FOLLOWS_MAPPINGS) != 0 && !busy && pa_locks_held == 0 &&
           PA_PEEK(pa_bounds.ready);
}

static size_t in_pages(size_t size)
{
    return pa_round_up(size, pa_page_size);
}

static uint64_t pick_mapping(size_t size)
{
    return pa_settings.exact ? 1 : pa_pace_pick_mapping(size);
}

bool pa_sampler_map(const void *start, size_t size, unsigned size_class, const void *caller)
{
    const uint64_t interval = follows_mappings() ? pick_mapping(in_pages(size)) : 0;

    if (interval != 0)
        record(&(struct pa_new_sample){start, in_pages(size), size_class, interval}, caller);
    return interval != 0;
}

/* Returns the class of the sample that held `start`, or 0. */
static unsigned cut(uintptr_t start, size_t size, uint64_t moment, uintptr_t shift)
{
    if (pa_ranges_are_none())
        return 0;
    set_busy(true);
    pa_lock_acquire(&sampler.lock);

    const unsigned size_class = pa_samples_class_at(start);

    pa_samples_cut(start, start + size, moment, shift);
    pa_python_forget_pages();
    pa_lock_release(&sampler.lock);
    set_busy(false);
    return size_class;
}

void pa_sampler_unmap(const void *start, size_t size, uint64_t moment)
{
    if (follows_mappings())
        cut((uintptr_t)start, in_pages(size), moment, 0);
}

void pa_sampler_remap(const struct pa_remap *remap, const void *caller)
{
    if (!follows_mappings())
        return;

    const uintptr_t start = (uintptr_t)remap->start;
    const uintptr_t shift = (uintptr_t)remap->moved - start;
    const size_t old_size = in_pages(remap->old_size);
    const size_t size = in_pages(remap->size);

    if (shift != 0)
        cut(start + shift, size, pa_sampler_moment(), 0);
    if (size <= old_size) {
        cut(start + size, old_size - size, remap->moment, 0);
        if (shift != 0)
            cut(start, size, remap->moment, shift);
        return;
    }

    /* As with realloc, one that grows is new. */
    const unsigned known = cut(start, old_size, remap->moment, 0);
    const uint64_t interval = pick_mapping(size);

    /* Only anonymous memory takes this advice, which does nothing to a page that is still new. */
    if (interval != 0 && (known != 0 || PA_SYSCALL(madvise, start + shift + size - pa_page_size,
                                                   pa_page_size, MADV_FREE) == 0))
        record(&(struct pa_new_sample){remap->moved, size, known != 0 ? known : PA_SITE_MAPPING,
                                       interval},
               caller);
}

static PA_NOINLINE void forget_slow(const void *block)
{
    /* A signal's handler must not wait for its own thread. The sample stays, until its address is
     * next sampled or freed. */
    if (busy)
        return;
    set_busy(true);
    pa_lock_acquire(&sampler.lock);
    pa_samples_remove(block);
    pa_lock_release(&sampler.lock);
    set_busy(false);
}

void pa_sampler_forget(void *block)
{
    if (!pa_samples_lack(block))
        forget_slow(block);
}

void pa_sampler_after_fork(void)
{
    if (pa_lock_recover(&sampler.lock)) {
        pa_sites_repair();
        pa_samples_repair();
    }
    pa_rules_after_fork();
    publish_abilities();
    pa_census_restart();
    pa_sites_restart();
    pa_samples_republish();
}
