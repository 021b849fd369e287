#include "heap/lifecycle.h"

#include "cache/transfer.h"
#include "heap/tick.h"
#include "heap/trim.h"
#include "large/tuning.h"
#include "os/clock.h"
#include "os/loader.h"
#include "os/region.h"
#include "os/syscall.h"
#include "policy/policy.h"
#include "report/peak.h"
#include "report/report.h"
#include "sampler/sampler.h"
#include "small/arena.h"
#include "small/bin.h"
#include "telemetry/ring.h"
#include "thread/registry.h"
#include "util/random.h"
#include "util/settings.h"

static bool started;

static size_t count_processors(void)
{
    uint64_t set[16] = {0};
    size_t count = 0;

    if (PA_SYSCALL(sched_getaffinity, 0, sizeof set, set) < 0)
        return PA_MAX_SHARDS;
    for (size_t i = 0; i < PA_COUNT_OF(set); i++)
        count += pa_count_bits(set[i]);
    return count;
}

static void set_bounds(void)
{
    if (!pa_settings_watch_every_call()) {
        PA_POKE(pa_bounds.pool_count, pa_tables.arena_count * PA_ARENA_POOLS);
        PA_POKE(pa_bounds.fast_max, PA_FAST_MAX);
        PA_POKE(pa_bounds.caches_chunks, pa_chunks_are_known);
    }
    /* Release: pairs with the acquire in pa_is_ready. */
    __atomic_store_n(&pa_bounds.ready, true, __ATOMIC_RELEASE);
}

bool pa_start(char *const *arguments, char *const *environment, uint64_t random)
{
    pa_settings_read(environment);
    pa_glibc_bind();
    pa_loader_init();
    pa_glibc_probe();
    pa_tuning_init(environment);
    pa_seal_secret = pa_random_next(&random) | 1;
    pa_bins_init(count_processors());

    pa_zone_init(pa_random_next(&random));
    pa_segment_init(arguments);
    pa_registry_reserve();
    pa_sampler_init();
    pa_transfer_init();
    pa_tables_init();

    pa_segment_open(PA_POOL_SIZE, pa_tables.base);
    if (!pa_registry_init(pa_random_next(&random))) {
        pa_segment_close();
        return false;
    }
    pa_policy_init();
    /* Where this is refused, only children that run the fork handler are told from their parent. */
    pa_os_wipe_on_fork(&pa_bounds, sizeof pa_bounds);
    set_bounds();
    /* Release: pairs with the acquire in pa_become_ready. */
    __atomic_store_n(&started, true, __ATOMIC_RELEASE);
    return true;
}

static void leave_parent(void)
{
    pa_ring_reset();
    pa_segment_abandon();
}

/* Safe to repeat: an earlier fork handler that allocates brings it about before ours runs. */
static void take_over(void)
{
    pa_arenas_repair();
    pa_bins_republish();
    pa_bins_repair();
    pa_transfer_after_fork();
    pa_registry_after_fork(pa_clock_now() ^ (uint64_t)pa_segment->pid << 32);
    pa_policy_after_fork();
    pa_sampler_after_fork();
    pa_tick_after_fork();
    pa_trim_after_fork();
    pa_peak_after_fork();
    set_bounds();
}

void pa_after_fork_in_child(void)
{
    /* A signal handler forked in the middle of a slow path, which will go on and must find all as
     * it was. This child goes without statistics. */
    if (pa_locks_held != 0) {
        pa_segment_detach();
        set_bounds();
        return;
    }
    leave_parent();
    pa_segment_open(PA_POOL_SIZE, pa_tables.base);
    pa_ring_add_event(PA_EVENT_FORKED, pa_segment->parent_pid, 0);
    take_over();
}

/* Such a child gets no segment: opening a file inside malloc could be fatal in a sandbox. */
PA_COLD bool pa_become_ready(void)
{
    if (!__atomic_load_n(&started, __ATOMIC_ACQUIRE)) {
        pa_glibc_bind();
        return false;
    }
    pa_lock_acquire(&pa_bounds.tidying);
    if (!pa_bounds.ready) {
        leave_parent();
        take_over();
    }
    pa_lock_release(&pa_bounds.tidying);
    return true;
}

void pa_at_any_exit(void)
{
    /* Otherwise the segment is still the parent's. */
    if (!PA_PEEK(pa_bounds.ready))
        return;
    pa_peak_look();
    pa_segment_close();
}

void pa_at_exit(void)
{
    if (pa_settings.report != PA_REPORT_NONE && pa_is_ready())
        pa_report_at_exit();
    pa_at_any_exit();
}
