#include "policy/growth.h"

#include "large/ahead.h"
#include "large/tuning.h"
#include "policy/limits.h"
#include "util/settings.h"

static void prefault(struct pa_growth *growth)
{
    const size_t trust =
        ((growth->next - growth->start) / PA_USED_PER_WASTE - growth->waste) / 4 * 3;

    if (trust < PA_LEAST_PREFAULT_BYTES || !pa_settings.huge_pages || !pa_tuning_is_ours())
        return;
    growth->ready = (growth->next + PA_MIN(trust, PA_AHEAD_MAX)) & -pa_page_size;
    pa_ahead_populate(growth->next, growth->ready);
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
