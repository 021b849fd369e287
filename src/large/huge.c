#include "large/huge.h"

#include "large/glibc.h"
#include "large/tuning.h"
#include "util/settings.h"

/* Smaller mappings seldom hold an aligned huge page. */
#define MAPPED_MIN (2 * PA_HUGE_PAGE_SIZE)

/* Enough to last until a growing heap next reports. */
#define CLAIMED_AHEAD ((size_t)PA_TUNING_STEP + 64 * PA_KIB)

static bool enabled;

/* Hints, shared without a lock: advice that is repeated or missed does no harm. */
static uintptr_t seen_break;
static uintptr_t first_advised;

static uintptr_t current_break(void)
{
    return pa_round_up((uintptr_t)pa_glibc.sbrk(0), pa_page_size);
}

void pa_huge_init(void)
{
    enabled = pa_settings.huge_pages && pa_os_has_huge_pages();
    seen_break = current_break();
}

void pa_huge_advise_break(void)
{
    const uintptr_t start = PA_PEEK(seen_break);
    const uintptr_t end = current_break();

    if (PA_LIKELY(end == start))
        return;
    PA_POKE(seen_break, end);
    if (!enabled || end < start)
        return;

    /* No huge page can form here, but one call still costs less than the faults. */
    const uintptr_t aligned = PA_MIN(pa_round_up(start, PA_HUGE_PAGE_SIZE), end);

    pa_os_claim((void *)start, aligned - start);
    if (end < aligned + PA_HUGE_PAGE_SIZE)
        return;
    if (PA_PEEK(first_advised) == 0 || start < PA_PEEK(first_advised))
        PA_POKE(first_advised, start);
    pa_os_allow_huge_pages((void *)start, end - start);
}

void pa_huge_skip_break(void)
{
    const uintptr_t end = current_break();

    if (end != PA_PEEK(seen_break))
        PA_POKE(seen_break, end);
}

static bool is_advised(uintptr_t address)
{
    const uintptr_t first = PA_PEEK(first_advised);

    return first != 0 && address >= first && address < PA_PEEK(seen_break);
}

void pa_huge_fill_ahead(const void *block, size_t usable)
{
    const uintptr_t start = pa_round_up((uintptr_t)block + usable, PA_HUGE_PAGE_SIZE);
    const uintptr_t end = start + PA_HUGE_PAGE_SIZE;

    if (!enabled || is_advised(start))
        return;
    if (pa_chunk_is_in_thread_heap(block) && pa_chunk_end_of_next(block, usable) < end)
        pa_tuning_grow_far_ahead();
    if (pa_chunk_end_of_next(block, usable) >= end)
        pa_os_populate_huge((void *)start);
}

void pa_huge_claim_ahead(const void *block, size_t usable)
{
    const uintptr_t start = pa_round_up((uintptr_t)block + usable, pa_page_size);
    /* Not into the next huge page, which a small page would spoil. */
    const uintptr_t limit = PA_MIN(start + CLAIMED_AHEAD, pa_round_up(start, PA_HUGE_PAGE_SIZE));
    const uintptr_t end = PA_MIN(pa_chunk_end_of_next(block, usable) & -pa_page_size, limit);

    if (pa_settings.huge_pages && end > start + pa_page_size && !is_advised(start))
        pa_os_claim((void *)start, end - start);
}

void pa_huge_advise_mapped(void *block, size_t usable)
{
    const uintptr_t start = (uintptr_t)block & ~(pa_page_size - 1);

    /* The whole mapping: mremap refuses one that advice has split. */
    if (enabled && usable >= MAPPED_MIN)
        pa_os_allow_huge_pages((void *)start,
                               pa_round_up((uintptr_t)block + usable, pa_page_size) - start);
}

void pa_huge_withdraw(void)
{
    const uintptr_t start = PA_PEEK(first_advised);
    const uintptr_t end = current_break();

    PA_POKE(first_advised, 0);
    if (start != 0 && start < end)
        pa_os_forbid_huge_pages((void *)start, end - start);
}
