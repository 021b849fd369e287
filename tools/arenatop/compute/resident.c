#include "compute/resident.h"

#include "base/number.h"

static uint64_t sum_of(uint64_t parts[RSS_PARTS])
{
    uint64_t sum = 0;

    for (int part = 0; part < RSS_PARTS; part++) {
        parts[part] = smaller(parts[part], MOST_BYTES);
        sum += parts[part];
    }
    return sum;
}

/* A survey finds the pools' pages, and the counters say what those hold. */
static void divide_uses(uint64_t parts[RSS_PARTS], const uint64_t uses[USES],
                        const struct account *account, const struct survey *survey)
{
    const uint64_t pools = survey->resident[USE_POOLS];
    const uint64_t live = smaller(survey->small_live_bytes, pools);
    const uint64_t empty = smaller(account->parts[PART_EMPTY], pools - live);
    const double scale = share_of(uses[USE_POOLS], pools);

    parts[PART_LIVE] = whole_number((double)live * scale);
    parts[PART_EMPTY] = whole_number((double)empty * scale);
    parts[PART_FREE] =
        excess(uses[USE_POOLS], parts[PART_LIVE] + parts[PART_EMPTY]) + uses[USE_TABLES];
    parts[PART_LARGE] = uses[USE_LARGE_LIVE];
    parts[PART_LARGE_FREE] = uses[USE_LARGE_FREE];
    parts[PART_STACKS] = uses[USE_STACKS];
    parts[PART_MAPPINGS] = uses[USE_MAPPINGS];
    parts[PART_UNKNOWN] = uses[USE_UNKNOWN];
}

static void divide_by_survey(struct account *account, const struct survey *survey)
{
    account->detail = DETAIL_MEASURED;
    account->known = (1U << RSS_PARTS) - 1;
    divide_uses(account->resident, survey->resident, account, survey);
    if (!survey->has_pss)
        return;
    divide_uses(account->proportional, survey->proportional, account, survey);
    account->proportional[PART_SHARED] = survey->proportional_shared;
    account->proportional[PART_FILES] = survey->proportional_files;
    account->pss_bytes = sum_of(account->proportional);
}

/* A part of the heap that is too big to be resident whole is unknown: nobody can say how much is.
 */
static void divide_by_counters(struct account *account, uint64_t anonymous)
{
    account->detail = DETAIL_COARSE;
    account->known = 1U << PART_SHARED | 1U << PART_FILES | 1U << PART_UNKNOWN;
    for (int part = 0; part < HEAP_PARTS; part++) {
        if (account->parts[part] > anonymous)
            continue;
        account->known |= 1U << part;
        account->resident[part] = account->parts[part];
        anonymous -= account->parts[part];
    }
    account->resident[PART_UNKNOWN] = anonymous;
}

void resident_divide(struct account *account, const struct observation *seen)
{
    const uint64_t backed = smaller(seen->file_rss_bytes, seen->rss_bytes);

    account->os_threads = seen->threads;
    if (seen->rss_bytes == 0) {
        account->known = (1U << HEAP_PARTS) - 1;
        for (int part = 0; part < HEAP_PARTS; part++)
            account->resident[part] = account->parts[part];
        return;
    }
    account->resident[PART_SHARED] = smaller(seen->shared_rss_bytes, backed);
    account->resident[PART_FILES] = backed - account->resident[PART_SHARED];
    if (seen->survey.outcome == SURVEY_DONE)
        divide_by_survey(account, &seen->survey);
    else
        divide_by_counters(account, seen->rss_bytes - backed);
    account->rss_bytes = sum_of(account->resident);
}
