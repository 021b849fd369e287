#include "compute/diagnosis.h"

#include <math.h>
#include <stdio.h>

#include "base/format.h"
#include "base/number.h"

/* Below these, a part or its gain is not what anybody came to look for. */
static const double least_bytes = 4 << 20;
static const double least_share = 0.3;
static const double least_gain = 1 << 20;
static const double least_gain_share = 0.002;

/* What a part gained in one third of the time that its trend covers. */
static double gain_in_third(const struct timeline *timeline, enum part part, int third)
{
    const double start = timeline_trend_start(timeline, part_series(part));
    const double length = (timeline_end(timeline) - start) / 3;

    if (length < 0.5)
        return 0;
    return timeline_value(timeline, part_series(part), start + (third + 1) * length) -
           timeline_value(timeline, part_series(part), start + third * length);
}

static double net_gain_in_third(const struct timeline *timeline, int third)
{
    double net = 0;

    /* Empty pools come and go in big steps, which would drown a slow leak. */
    for (enum part part = 0; part < RSS_PARTS; part++)
        if (part != PART_FILES && part != PART_EMPTY)
            net += gain_in_third(timeline, part, third);
    return net;
}

/* The first third is not judged, since it may hold the program's start. */
static double steady_gain(const struct timeline *timeline, enum part part)
{
    const double middle = gain_in_third(timeline, part, 1);
    const double last = gain_in_third(timeline, part, 2);
    const double net_last = net_gain_in_third(timeline, 2);
    const bool is_step = fmin(middle, last) <= fmax(middle, last) / 10;
    const bool only_moves = net_last < last / 2; /* From another part. */
    const bool is_minor = middle + last < (net_gain_in_third(timeline, 1) + net_last) / 3;

    if (is_step || only_moves || is_minor)
        return 0;
    return fmin(gain_in_third(timeline, part, 0), (middle + last) / 2) + middle + last;
}

static bool find_growth(struct diagnosis *diagnosis, const struct account *account,
                        const struct timeline *timeline)
{
    double best = fmax(least_gain, least_gain_share * (double)account_whole(account));

    for (enum part part = 0; timeline != NULL && part < RSS_PARTS; part++) {
        /* What is not resident cannot be why RSS climbs. */
        double gain = fmin(steady_gain(timeline, part), (double)account->resident[part]);

        if (part != PART_FILES && gain > best) {
            best = gain;
            diagnosis->part = part;
            diagnosis->growing = true;
        }
    }
    return diagnosis->growing;
}

static bool find_bulk(struct diagnosis *diagnosis, const struct account *account)
{
    for (enum part part = 0; part < RSS_PARTS; part++)
        if (part != PART_FILES && account->resident[part] > account->resident[diagnosis->part])
            diagnosis->part = part;

    return (double)account->resident[diagnosis->part] >= least_bytes &&
           account_share(account, diagnosis->part) >= least_share;
}

static double class_gain(const struct timeline *timeline, int size_class)
{
    const double end = timeline_end(timeline);
    const double judged = (end - timeline_trend_start(timeline, PART_LIVE)) * 2 / 3;

    return fmax(0, timeline_class_bytes(timeline, size_class, end) -
                       timeline_class_bytes(timeline, size_class, end - judged));
}

static double growth_rate(const struct timeline *timeline, enum part part)
{
    const double judged =
        (timeline_end(timeline) - timeline_trend_start(timeline, part_series(part))) * 2 / 3;

    return (gain_in_third(timeline, part, 1) + gain_in_third(timeline, part, 2)) / judged;
}

/* Names the class with the most of what the diagnosis is about, and returns its share of that. */
static double blame_class(struct diagnosis *diagnosis, const struct account *account,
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
    return sum > 0 ? best / sum : 0;
}

struct wording {
    const char *cause;
    const char *heading;
    const char *subject;
    const char *remark;
};

/* The ring knows what large blocks once took; if the rest is as big, glibc has kept it. */
static bool glibc_kept_it(const struct account *account, const struct timeline *timeline)
{
    return timeline != NULL &&
           timeline_peak(timeline, PART_LARGE) - (double)account->parts[PART_LARGE] >=
               0.7 * (double)account->parts[PART_OTHER];
}

static struct wording wording_for(enum part part, const struct account *account,
                                  const struct timeline *timeline)
{
    static const struct wording by_part[RSS_PARTS] = {
        [PART_LIVE] = {"live", "Live data", "small blocks in use", ""},
        [PART_FREE] = {"fragmentation", "Fragmentation", "free blocks in partly used pools", ""},
        [PART_EMPTY] = {"reserve", "Reserve", "empty pools, kept for reuse,", ""},
        [PART_LARGE] = {"large", "Live data", "large blocks, which the system allocator serves,",
                        ""},
        [PART_OTHER] = {"outside", "Outside the heap", "other pages",
                        ": stacks, the program's own mappings, or what glibc kept after free"},
    };
    static const struct wording kept = {
        "system", "System allocator", "pages outside any block",
        "; glibc seems to have kept them after large blocks were freed"};

    return part == PART_OTHER && glibc_kept_it(account, timeline) ? kept : by_part[part];
}

void diagnose(struct diagnosis *diagnosis, const struct account *account,
              const struct timeline *timeline)
{
    char growth[64] = "";
    char blame[64] = "";
    char besides[64] = "";

    *diagnosis = (struct diagnosis){.part = PART_LIVE};
    if (!find_growth(diagnosis, account, timeline) && !find_bulk(diagnosis, account))
        return;

    enum part part = diagnosis->part;
    struct wording wording = wording_for(part, account, timeline);
    if (diagnosis->growing)
        snprintf(growth, sizeof growth, " and are growing (%s)",
                 format_byte_rate(growth_rate(timeline, part)).text);
    if (part == PART_LIVE || part == PART_FREE) {
        double share = blame_class(diagnosis, account, timeline);

        snprintf(blame, sizeof blame, "; the %u B class has %s of %s", diagnosis->size,
                 format_percent(share).text,
                 diagnosis->growing && part == PART_LIVE ? "the gain" : "that");
    }
    double fragmented = account_share(account, PART_FREE);
    if ((part == PART_LIVE || part == PART_LARGE) && fragmented >= least_share)
        snprintf(besides, sizeof besides, " Fragmentation takes another %s.",
                 format_percent(fragmented).text);
    diagnosis->cause = wording.cause;
    snprintf(diagnosis->text, sizeof diagnosis->text, "%s: %s take %s of %s%s%s%s.%s",
             wording.heading, wording.subject, format_percent(account_share(account, part)).text,
             account->rss_bytes != 0 ? "RSS" : "the heap", growth, blame, wording.remark, besides);
}
