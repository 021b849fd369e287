#include "compute/diagnosis.h"

#include <math.h>
#include <stdlib.h>

#include "base/number.h"
#include "names/blame.h"

/* Below these, a part or its gain is not what anybody came to look for. */
static const double least_bytes = 4 << 20;
static const double least_file_bytes = 64 << 20; /* Any program's code takes some. */
static const double least_share = 0.3;
static const double least_gain = 1 << 20;
static const double least_gain_share = 0.002;
static const double least_site_share = 0.25;

enum { NO_SITES = -99 };

static const struct {
    const char *cause;
    int size_class; /* Of the sites that can be to blame. */
    bool is_pinned;
} causes[RSS_PARTS] = {
    [PART_LIVE] = {"live", SITE_SMALL_BLOCKS, false},
    [PART_FREE] = {"fragmentation", SITE_SMALL_BLOCKS, true},
    [PART_EMPTY] = {"reserve", NO_SITES, false},
    [PART_LARGE] = {"large", PA_SITE_LARGE, false},
    [PART_LARGE_FREE] = {"system", PA_SITE_LARGE, true},
    [PART_STACKS] = {"outside", NO_SITES, false},
    [PART_MAPPINGS] = {"outside", SITE_OWN_MAPPINGS, false},
    [PART_SHARED] = {"outside", PA_SITE_SHARED, false},
    [PART_FILES] = {"outside", NO_SITES, false},
    [PART_UNKNOWN] = {"outside", NO_SITES, false},
};

static bool may_be_blamed(const struct account *account, enum part part)
{
    return part != PART_FILES || (double)account->resident[part] >= least_file_bytes;
}

static bool find_growth(struct diagnosis *diagnosis, const struct account *account,
                        const struct part_growth *growth)
{
    const double least = fmax(least_gain, least_gain_share * (double)account_whole(account));

    for (enum part part = 0; growth != NULL && part < RSS_PARTS; part++) {
        const struct gain gain = growth->parts[part];

        if (may_be_blamed(account, part) && gain.bytes > least && gain.rate > diagnosis->rate &&
            gain.rate >= growth->rate / 4) {
            diagnosis->part = part;
            diagnosis->rate = gain.rate;
            diagnosis->growing = true;
        }
    }
    return diagnosis->growing;
}

static bool find_bulk(struct diagnosis *diagnosis, const struct account *account)
{
    for (enum part part = 0; part < RSS_PARTS; part++)
        if (may_be_blamed(account, part) &&
            account->resident[part] > account->resident[diagnosis->part])
            diagnosis->part = part;

    return (double)account->resident[diagnosis->part] >= least_bytes &&
           account_share(account, diagnosis->part) >= least_share;
}

/* Finds the class with the most of what the diagnosis is about. */
static void blame_class(struct diagnosis *diagnosis, const struct account *account,
                        const struct timeline *timeline)
{
    double best = 0;
    double sum = 0;

    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        const struct class_account *class = &account->classes[c];
        double amount = diagnosis->part == PART_FREE ? (double)class->free_blocks * class->size
                        : diagnosis->growing         ? class_gain(timeline, c)
                                                     : (double)class->live_blocks * class->size;

        sum += amount;
        if (amount > best) {
            best = amount;
            diagnosis->size = class->size;
        }
    }
    diagnosis->class_share = sum > 0 ? best / sum : 0;
}

void diagnose(struct diagnosis *diagnosis, const struct account *account,
              const struct part_growth *growth, const struct timeline *timeline)
{
    *diagnosis = (struct diagnosis){.part = PART_LIVE};
    if (!find_growth(diagnosis, account, growth) && !find_bulk(diagnosis, account))
        return;
    diagnosis->cause = causes[diagnosis->part].cause;
    if (diagnosis->part == PART_LIVE || diagnosis->part == PART_FREE)
        blame_class(diagnosis, account, timeline);
}

/* The best site must have `least` of the order's figure, and a fair share of it. */
static bool find_site(struct diagnosis *diagnosis, struct readings readings,
                      struct site_query query, double least)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    struct site_row *rows;
    double sum = 0;

    query.by_code = query.is_brief = true;

    const size_t count = sites_rank_all(readings, &query, &rows);

    for (size_t i = 0; i < count; i++)
        sum += rows[i].by[query.order].value;
    if (count > 0 && rows->by[query.order].value >= fmax(least, least_site_share * sum)) {
        const size_t depth =
            site_describe(query.symbols, rows->reading, rows->site, frames, COUNT_OF(frames));

        diagnosis->has_site = true;
        diagnosis->site = frames[site_blame(frames, depth)];
        diagnosis->site_order = query.order;
        diagnosis->site_figure = rows->by[query.order].value;
    }
    free(rows);
    return diagnosis->has_site;
}

void diagnosis_find_site(struct diagnosis *diagnosis, const struct account *account,
                         struct readings readings, struct symbols *symbols)
{
    const bool is_pinned = causes[diagnosis->part].is_pinned;
    const int size_class = diagnosis->cause != NULL ? causes[diagnosis->part].size_class : NO_SITES;
    const double least = least_site_share / 2 * (double)account->resident[diagnosis->part];
    struct site_query query = {
        .order = SITE_BY_GROWTH, .size_class = size_class, .symbols = symbols};

    diagnosis->has_site = false;
    if (diagnosis->growing && !is_pinned) {
        if (size_class != NO_SITES)
            find_site(diagnosis, readings, query, least_site_share / 2 * diagnosis->rate);
        return;
    }
    /* A leak that is still too small to show in the parts matters more than who holds the bulk. */
    query.size_class = SITE_ANY_CLASS;
    if ((diagnosis->cause == NULL || !is_pinned) && find_site(diagnosis, readings, query, 0))
        return;
    query.order = is_pinned ? SITE_BY_PINNED : SITE_BY_LIVE;
    query.size_class = size_class;
    if (size_class != NO_SITES)
        find_site(diagnosis, readings, query, least);
}
