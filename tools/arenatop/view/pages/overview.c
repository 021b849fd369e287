/* What RSS is made of, and how it came to be so. */
#include "base/format.h"
#include "base/number.h"
#include "view/graph.h"
#include "view/state.h"
#include "view/widgets.h"

enum { LEGEND_ROWS = RSS_PARTS / 2, SHARE_WIDTH = 5, NARROW_LEGEND = 80 };
enum { ACTIVITY_WIDTH = 22, GAP = 3, CLASSES_WIDTH = 36 };

/* The whole history up to an hour, rounded up so that the scale changes seldom. */
static double whole_span(const struct timeline *timeline)
{
    double known = fmax(10, timeline_end(timeline) - timeline_start(timeline));
    double unit = known <= 120 ? 10 : known <= 1200 ? 60 : 600;

    return fmin(3600, unit * ceil(known / unit));
}

static double span_of(const struct view *view)
{
    return view->zoom > 0 ? view->zoom : whole_span(&view->watch->timeline);
}

static void draw_part(struct pen pen, const struct watch *watch, enum part part, bool has_share)
{
    const struct account *account = &watch->account;
    const bool blamed = watch->diagnosis.cause != NULL && watch->diagnosis.part == part;
    const bool is_known = account_knows(account, part);
    const enum style style = blamed ? STYLE_STRONG : is_known ? STYLE_PLAIN : STYLE_FAINT;
    const double rate = watch->growth.parts[part].rate;

    pen_print(&pen, part_style(part), "%s ", theme.glyphs.swatches[part]);
    pen_left(&pen, style, part_name(part), (int)part < LEGEND_ROWS ? 18 : 14);
    pen_right(&pen, style, is_known ? format_bytes(account->resident[part]).text : "?", 9);
    if (has_share)
        pen_right(&pen, style, is_known ? format_percent(account_share(account, part)).text : "",
                  SHARE_WIDTH);
    if (rate >= 1)
        pen_right(&pen, blamed && watch->diagnosis.growing ? STYLE_WARNING : STYLE_FAINT,
                  format_byte_rate(rate).text, 12);
    else if (part == PART_LARGE && account->resident[part] < account->large.live_bytes / 10 * 9)
        pen_print(&pen, STYLE_FAINT, " of %s", format_bytes(account->large.live_bytes).text);
}

/* Takes the width that it needs off `area`. */
static void draw_legend(struct area *area, const struct watch *watch)
{
    const bool has_share = area->width >= NARROW_LEGEND + 2 * SHARE_WIDTH;
    const struct area left = area_take_left(area, 43 + has_share * SHARE_WIDTH);
    const struct area right = area_take_left(area, 37 + has_share * SHARE_WIDTH);

    for (int part = 0; part < RSS_PARTS; part++)
        draw_part(pen_at(part < LEGEND_ROWS ? left : right, part % LEGEND_ROWS), watch,
                  (enum part)part, has_share);
}

static void draw_figure(struct area *area, const char *name, struct figure figure)
{
    struct pen pen = pen_next_line(area);

    pen_write(&pen, STYLE_FAINT, name);
    pen_right(&pen, STYLE_PLAIN, figure.text, pen_room(&pen));
}

static void draw_activity(struct area area, const struct watch *watch)
{
    const struct account *account = &watch->account;

    draw_figure(&area, "allocations/s",
                format_compact(timeline_rate(&watch->timeline, SERIES_ALLOCS)));
    draw_figure(&area, "frees/s", format_compact(timeline_rate(&watch->timeline, SERIES_FREES)));
    draw_figure(&area, "live blocks",
                format_compact((double)excess(account->allocs, account->frees)));
    draw_figure(&area, "arenas", format_count(account->arenas));
    draw_figure(&area, "released", format_bytes(account->arena_bytes.released));
}

static void draw_class(struct pen pen, const struct class_account *class, uint64_t most_pools)
{
    char size[16];

    snprintf(size, sizeof size, "%u B ", class->size);
    pen_right(&pen, STYLE_PLAIN, size, 6);
    pen_right(&pen, STYLE_PLAIN,
              format_bytes((class->live_blocks + class->free_blocks) * class->size).text, 9);
    pen_take(&pen, 1);

    double cells = share_of(class->pools, most_pools) * pen_room(&pen);
    int live =
        (int)lround(cells * share_of(class->live_blocks, class->live_blocks + class->free_blocks));
    pen_repeat(&pen, part_style(PART_LIVE), theme.glyphs.meter_on, live);
    pen_repeat(&pen, part_style(PART_FREE),
               theme.colour ? theme.glyphs.meter_on : theme.glyphs.meter_off,
               (int)lround(cells) - live);
}

static void draw_biggest_classes(struct area area, const struct account *account)
{
    const struct class_account *classes = account->classes;
    struct pen pen = pen_next_line(&area);
    uint64_t most_pools = 0;

    pen_write(&pen, STYLE_FAINT, "biggest classes: live and free");
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++)
        most_pools = larger(most_pools, classes[c].pools);
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        int rank = 0;

        for (int other = 0; other < PA_SEGMENT_CLASSES; other++)
            rank += classes[other].pools > classes[c].pools ||
                    (classes[other].pools == classes[c].pools && other < c);
        if (classes[c].pools > 0)
            draw_class(pen_at(area, rank), &classes[c], most_pools);
    }
}

static void write_remark(char *remark, size_t size, const struct watch *watch)
{
    const struct account *account = &watch->account;
    int used = 0;

    if (account->rss_bytes == 0 && watch->last_rss_bytes != 0)
        used = snprintf(remark, size, "RSS was %s when last seen",
                        format_bytes(watch->last_rss_bytes).text);
    else if (account->rss_bytes == 0)
        used = snprintf(remark, size, "RSS is not known%s",
                        watch->identity.state == PROCESS_RUNNING ? "" : ": it has ended");
    else if (account->pss_bytes != 0)
        used = snprintf(remark, size, "PSS %s, ", format_bytes(account->pss_bytes).text);
    remark[used] = '\0';
    if (account->os_threads != 0)
        snprintf(remark + used, size - (size_t)used, "%s thread%s",
                 format_count(account->os_threads).text, account->os_threads == 1 ? "" : "s");
}

static void draw_account(struct area *area, const struct watch *watch, int margin)
{
    const struct account *account = &watch->account;
    char title[64];
    char remark[128];

    snprintf(title, sizeof title, "%s %s", account->rss_bytes != 0 ? "RSS" : "Heap",
             format_bytes(account_whole(account)).text);
    write_remark(remark, sizeof remark, watch);
    draw_rule(pen_next_line(area), title, remark);
    for (int row = 0; row <= margin; row++)
        draw_parts_bar(pen_next_line(area), account);
    area_take_top(area, margin);

    struct area panel = area_take_top(area, LEGEND_ROWS);
    draw_legend(&panel, watch);
    area_take_left(&panel, GAP);
    if (panel.width >= ACTIVITY_WIDTH)
        draw_activity(area_take_left(&panel, ACTIVITY_WIDTH), watch);
    area_take_left(&panel, 2 * GAP);
    if (panel.width >= CLASSES_WIDTH - GAP)
        draw_biggest_classes(panel, account);
    if (account->detail == DETAIL_COARSE)
        draw_paragraph(area, STYLE_WARNING, account_excuse(account, &watch->reading));
    area_take_top(area, margin);
}

static void draw_rate(struct area area, const struct view *view, const char *title, int series)
{
    if (area.height < 2)
        return;
    draw_rule(pen_next_line(&area), title, "");
    graph_rate(area, &view->watch->timeline, span_of(view), series,
               series == SERIES_ALLOCS ? STYLE_ACCENT : STYLE_FAINT);
}

static void draw_history(struct area area, const struct view *view)
{
    const struct watch *watch = view->watch;
    const struct timeline *timeline = &watch->timeline;
    const double span = span_of(view);
    const int rate_height = area.height >= 10 ? clamp(area.height / 4, 3, 9) : 0;
    char remark[80];

    if (area.height < 3)
        return;
    graph_time_axis(pen_at(area_take_bottom(&area, 1), 0), span,
                    watch->identity.state == PROCESS_RUNNING ? "now" : "end");
    draw_rate(area_take_bottom(&area, area.height >= 24 ? rate_height : 0), view, "Frees a second",
              SERIES_FREES);
    draw_rate(area_take_bottom(&area, rate_height), view, "Allocations a second", SERIES_ALLOCS);
    if (timeline->has_rss && timeline->rss_since > timeline_start(timeline) &&
        timeline_end(timeline) - timeline->rss_since < span)
        snprintf(remark, sizeof remark, "the heap alone until %s ago",
                 format_age(timeline_end(timeline) - timeline->rss_since).text);
    else
        snprintf(remark, sizeof remark, "live blocks peaked at %s",
                 format_bytes(watch->account.peak_live_bytes).text);
    draw_rule(pen_next_line(&area), timeline->has_rss ? "RSS history" : "Heap history", remark);
    graph_parts(area, timeline, &watch->account, span);
}

static void draw(struct view *view, struct area area)
{
    const int margin = area.height >= 30;

    area_take_top(&area, margin);
    draw_verdict(&area, view_verdict(view, view->watch), 4);
    draw_account(&area, view->watch, margin);
    draw_history(area, view);
}

/* Zooms in step by step, and from the shortest span goes back to the whole history. */
static bool key(struct view *view, int pressed)
{
    static const double spans[] = {10, 60, 600};
    const double before = span_of(view);

    if (pressed != 'z')
        return false;
    view->zoom = 0;
    for (size_t i = 0; i < COUNT_OF(spans) && spans[i] < before; i++)
        view->zoom = spans[i];
    return true;
}

const struct page overview_page = {
    .name = "Overview",
    .hints = "z:zoom T:trim",
    .draw = draw,
    .key = key,
};
