#include "policy/purge.h"

#include "large/sweep.h"
#include "large/tops.h"
#include "large/tuning.h"
#include "policy/limits.h"
#include "telemetry/ring.h"

static struct {
    uint64_t sweeping;     /* The ledger's entries for the arena that is being swept, or 0. */
    uint64_t swept_at;     /* When the sweep last took a step. */
    uint64_t wanted_since; /* Or 0. */
} purge;

bool pa_purge_pays(struct pa_ledger_totals totals)
{
    return totals.idle >= PA_REVIEW_STEP &&
           totals.idle >= PA_MIN(totals.level / PA_USED_PER_SPARE, totals.chunks * pa_page_size);
}

bool pa_purge_is_unfinished(void)
{
    return purge.wanted_since != 0 || pa_sweep_borrowed_bytes() != 0;
}

int pa_purge_all(size_t pad)
{
    purge.sweeping = 0;
    purge.wanted_since = 0;
    pa_sweep_return(SIZE_MAX);
    pa_tops_shrink();
    pa_ledger_clear_idle(PA_ALL_ENTRIES);
    return pa_glibc.trim(pad);
}

static size_t trim(size_t idle)
{
    pa_ring_add_event(PA_EVENT_SYSTEM_TRIM, idle, 0);
    pa_purge_all(0);
    return idle;
}

static size_t sweep(const struct pa_ledger_user *user, uint64_t now)
{
    purge.sweeping |= user->own_entries;
    purge.swept_at = now;
    if (pa_sweep_borrow(PA_STEP_CHUNKS, PA_STEP_BYTES))
        return 0;

    const size_t idle = pa_ledger_read(purge.sweeping).idle;

    pa_ring_add_event(PA_EVENT_SYSTEM_TRIM, idle, 0);
    pa_ledger_clear_idle(purge.sweeping);
    purge.sweeping = 0;
    return idle;
}

static size_t start(const struct pa_ledger_user *user, uint64_t now)
{
    const struct pa_ledger_totals all = pa_ledger_read(PA_ALL_ENTRIES);
    const struct pa_ledger_totals own = pa_ledger_read(user->own_entries);

    if (!pa_tuning_is_ours()) {
        pa_ledger_clear_idle(PA_ALL_ENTRIES);
        return all.idle;
    }
    if (all.chunks <= PA_QUICK_TRIM_CHUNKS && all.idle <= 2 * PA_STEP_BYTES)
        return trim(all.idle);
    if (now - purge.wanted_since < PA_SWEEP_PATIENCE || own.idle > all.idle / 2)
        return pa_purge_pays(own) ? sweep(user, now) : 0;
    if (all.chunks <= PA_LONGEST_TRIM_CHUNKS)
        return trim(all.idle);
    /* The holes in the other arenas are out of reach, and are no reason to purge this one. */
    pa_tops_shrink();
    pa_ledger_clear_idle(~user->own_entries);
    purge.wanted_since = 0;
    return 0;
}

size_t pa_purge_step(const struct pa_ledger_user *user, bool wanted, uint64_t now)
{
    if (!wanted || purge.wanted_since == 0)
        purge.wanted_since = wanted ? now : 0;
    if (!wanted || pa_subtract_or_zero(now, purge.swept_at) >= PA_SWEEP_PATIENCE)
        purge.sweeping = 0;
    if (purge.sweeping != 0)
        return (purge.sweeping & user->own_entries) != 0 ? sweep(user, now) : 0;
    if (pa_sweep_borrowed_bytes() == 0)
        return wanted ? start(user, now) : 0;
    pa_sweep_return(4 * PA_STEP_CHUNKS);
    return 0;
}
