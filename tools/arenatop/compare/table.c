/* The results for people: a table with bars, then what it means. */
#include <langinfo.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/format.h"
#include "base/text.h"
#include "compare/results.h"

enum { BAR_WIDTH = 14, EIGHTHS = 8 };

struct layout {
    int name_width;
    double longest_seconds;
    bool unicode;
};

static bool locale_is_utf8(void)
{
    const locale_t locale = newlocale(LC_CTYPE_MASK, "", (locale_t)0);

    if (locale == (locale_t)0)
        return false;
    const bool utf8 = strcmp(nl_langinfo_l(CODESET, locale), "UTF-8") == 0;

    freelocale(locale);
    return utf8;
}

static struct layout lay_out(const struct contest *contest)
{
    struct layout layout = {.name_width = (int)strlen("allocator"), .unicode = locale_is_utf8()};

    for (size_t i = 0; i < contest->entrant_count; i++) {
        const struct entrant *entrant = &contest->entrants[i];
        const int width = (int)strlen(entrant->allocator.name);

        if (width > layout.name_width)
            layout.name_width = width;
        if (entrant_has_result(entrant))
            layout.longest_seconds = fmax(layout.longest_seconds, sample_median(&entrant->seconds));
    }
    return layout;
}

static void print_bar(const struct layout *layout, double seconds)
{
    static const char *const cells[EIGHTHS + 1] = {" ", "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█"};
    long left = lround(BAR_WIDTH * EIGHTHS * seconds / layout->longest_seconds);

    for (int cell = 0; cell < BAR_WIDTH; cell++, left -= EIGHTHS) {
        const long eighths = left < 0 ? 0 : left > EIGHTHS ? EIGHTHS : left;

        fputs(layout->unicode ? cells[eighths] : eighths >= EIGHTHS / 2 ? "#" : " ", stdout);
    }
}

static void print_ratio(const struct sample *sample, const struct sample *baseline)
{
    if (baseline != NULL && sample_median(baseline) > 0)
        printf(" %5.2f", sample_median(sample) / sample_median(baseline));
    else
        printf(" %5s", "-");
}

static void print_row(const struct layout *layout, const struct entrant *entrant,
                      const struct entrant *baseline)
{
    const bool compared = entrant_has_result(baseline);

    printf("%-*s ", layout->name_width, entrant->allocator.name);
    if (!entrant_has_result(entrant)) {
        puts(entrant->standing == STANDING_OK       ? "not run"
             : entrant->standing == STANDING_FAILED ? "failed"
                                                    : "not preloaded");
        return;
    }
    const double seconds = sample_median(&entrant->seconds);

    printf("%8s ", format_seconds(seconds).text);
    if (entrant->seconds.count > 1)
        printf("%s%4.1f%%", layout->unicode ? " ±" : "+-",
               fmin(100 * sample_spread(&entrant->seconds) / seconds, 99.9));
    else
        printf("%7s", "-");
    print_ratio(&entrant->seconds, compared ? &baseline->seconds : NULL);
    putchar(' ');
    print_bar(layout, seconds);
    printf(" %8s", format_seconds(sample_median(&entrant->cpu_seconds)).text);
    print_ratio(&entrant->cpu_seconds, compared ? &baseline->cpu_seconds : NULL);
    printf(" %9s", format_bytes((uint64_t)sample_median(&entrant->peak_rss_bytes)).text);
    print_ratio(&entrant->peak_rss_bytes, compared ? &baseline->peak_rss_bytes : NULL);
    putchar('\n');
}

static void print_verdict(const struct entrant *entrant, const struct entrant *other)
{
    const char *name = entrant->allocator.name;
    const char *other_name = other->allocator.name;
    const double ratio = sample_median(&entrant->seconds) / sample_median(&other->seconds);

    switch (sample_judge(&entrant->seconds, &other->seconds)) {
    case VERDICT_TOO_FEW_RUNS:
        printf("%s against %s: one run cannot tell a difference from noise.\n", name, other_name);
        break;
    case VERDICT_WITHIN_NOISE:
        printf("%s against %s: the difference, %+.1f%%, is within the noise.\n", name, other_name,
               100 * (ratio - 1));
        break;
    case VERDICT_FASTER:
        printf("%s is faster than %s: %.0f%% less time.\n", name, other_name, 100 * (1 - ratio));
        break;
    case VERDICT_SLOWER:
        printf("%s is slower than %s: %.0f%% more time.\n", name, other_name, 100 * (ratio - 1));
        break;
    }
}

static void print_problem(const struct entrant *entrant)
{
    char clean[sizeof entrant->problem.text];

    text_clean(clean, sizeof clean, entrant->problem.text, sizeof entrant->problem.text);
    printf("%s: %s: %s\n", entrant->allocator.name,
           entrant->standing == STANDING_FAILED ? "a run failed" : "the preload did not take",
           clean);
}

static const struct entrant *fastest_but(const struct contest *contest, const struct entrant *skip)
{
    const struct entrant *fastest = NULL;

    for (size_t i = 0; i < contest->entrant_count; i++) {
        const struct entrant *entrant = &contest->entrants[i];

        if (entrant != skip && entrant_has_result(entrant) &&
            (!fastest || sample_median(&entrant->seconds) < sample_median(&fastest->seconds)))
            fastest = entrant;
    }
    return fastest;
}

void results_print_table(const struct contest *contest)
{
    const struct layout layout = lay_out(contest);
    const struct entrant *baseline = &contest->entrants[0];
    const struct entrant *first = fastest_but(contest, NULL);
    const struct entrant *second = fastest_but(contest, first);

    printf("%-*s %8s %7s %5s %*s %8s %5s %9s %5s\n", layout.name_width, "allocator", "time",
           "spread", "ratio", BAR_WIDTH, "", "CPU", "ratio", "peak RSS", "ratio");
    for (size_t i = 0; i < contest->entrant_count; i++)
        print_row(&layout, &contest->entrants[i], baseline);
    putchar('\n');
    for (size_t i = 0; i < contest->entrant_count; i++) {
        const struct entrant *entrant = &contest->entrants[i];

        if (entrant->standing != STANDING_OK)
            print_problem(entrant);
        else if (i > 0 && entrant_has_result(entrant) && entrant_has_result(baseline))
            print_verdict(entrant, baseline);
    }
    if (second != NULL && first != baseline && second != baseline)
        print_verdict(first, second);
}
