#include "policy/growth.h"

#include "large/ahead.h"
#include "policy/policy.h"
#include "util/settings.h"

static void prefault(struct pa_growth *growth)
{
    const size_t run = growth->next - growth->start;
    const size_t trust = growth->entry == 0 && !pa_policy_is_forked()
                             ? run / PA_MAIN_RUN_PER_LEAD
                             : (run / PA_USED_PER_WASTE - growth->waste) / 4 * 3;
    const bool huge = trust >= PA_HUGE_PAGE_SIZE && pa_os_can_collapse;

    if (trust < PA_LEAST_PREFAULT_BYTES || !pa_settings.huge_pages || !pa_tuning_is_ours())
        return;
    growth->ready = huge ? pa_round_up(growth->next, PA_HUGE_PAGE_SIZE)
                         : (growth->next + PA_MIN(trust, PA_PREFAULT_BYTES)) & -pa_page_size;
    pa_ahead_populate(growth->next, growth->ready, huge);
}

void pa_growth_extend(struct pa_growth *growth, const void *block, size_t usable, unsigned entry)
{
    const uintptr_t next = (uintptr_t)pa_chunk_next(block, usable);

    growth->waste += pa_subtract_or_zero(next - growth->next, pa_page_size);
    growth->next = next;
    if (entry != growth->entry || growth->waste > (next - growth->start) / PA_USED_PER_WASTE)
        *growth = (struct pa_growth){.start = next, .next = next, .entry = entry};
    else if (next > growth->ready)
        prefault(growth);
}
