#include "view/frame.h"

#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "view/help.h"
#include "view/widgets.h"

static void draw_pace(struct pen *pen, const struct view *view)
{
    const bool ended =
        view->page != PAGE_PROCESSES && view->watch->identity.state != PROCESS_RUNNING;
    char text[32] = " PAUSED ";

    if (ended)
        snprintf(text, sizeof text, " %s ",
                 view->watch->identity.state == PROCESS_DIED ? "DIED" : "EXITED");
    else if (!view->paused)
        snprintf(text, sizeof text, " every %gs", seconds_of(view->delay_ns));

    struct pen rest = pen_take(pen, pen_room(pen) - text_cells(text) - 1);
    pen_take(pen, 1);
    pen_write(pen, ended || view->paused ? STYLE_ALARM : STYLE_FAINT, text);
    *pen = rest;
}

static void draw_roster_title(struct pen pen, const struct roster *roster)
{
    struct account sum = {0};
    size_t running = 0;

    for (size_t i = 0; i < roster->count; i++) {
        running += roster->members[i]->identity.state == PROCESS_RUNNING;
        if (roster->members[i]->account.rss_bytes != 0)
            account_add(&sum, &roster->members[i]->account);
    }
    pen_print(&pen, STYLE_STRONG, "%zu process%s", running, running == 1 ? "" : "es");
    if (sum.rss_bytes != 0)
        pen_print(&pen, STYLE_PLAIN, "  %s %s", whole_name(&sum), format_bytes(sum.rss_bytes).text);
    if (roster->count > running)
        pen_print(&pen, STYLE_WARNING, "  %zu ended", roster->count - running);
    if (roster->forbidden > 0)
        pen_print(&pen, STYLE_FAINT, "  %u more need root", roster->forbidden);
    if (roster->unusable > 0)
        pen_print(&pen, STYLE_FAINT, "  %u unreadable", roster->unusable);
}

static void draw_watch_title(struct pen pen, const struct watch *watch)
{
    const struct identity *identity = &watch->identity;
    struct pen command =
        pen_take(&pen, clamp(text_cells(identity->command), 0, pen_room(&pen) / 3));

    pen_write(&command, STYLE_STRONG, identity->command);
    pen_print(&pen, STYLE_PLAIN, "  pid %u%s  %s  ", identity->pid,
              identity->contained ? " (container)" : "", user_name(identity->uid));
    pen_print(&pen, state_style(identity->state), "%s %s%s", process_state_name(identity->state),
              identity->state == PROCESS_RUNNING ? "" : "after ", format_age(identity->age).text);
    if (pen_room(&pen) > 8)
        pen_print(&pen, STYLE_FAINT, "  %s",
                  identity->is_retitled ? identity->title : identity->arguments);
}

static void draw_title(struct pen pen, const struct view *view)
{
    draw_pace(&pen, view);
    pen_write(&pen, STYLE_ACCENT, "arenatop  ");
    if (view->page == PAGE_PROCESSES && view->service != NULL)
        draw_watch_title(pen, &view->service->head);
    else if (view->page == PAGE_PROCESSES)
        draw_roster_title(pen, &view->roster);
    else
        draw_watch_title(pen, view->watch);
}

static void draw_tabs(struct pen pen, const struct view *view)
{
    int needed = 0;

    for (enum page_id page = 0; page < PAGE_COUNT; page++)
        needed += view_offers(view, page) ? text_cells(pages[page]->name) + 4 : 0;

    const char *margin = needed <= pen_room(&pen) ? " " : "";
    for (enum page_id page = 0; page < PAGE_COUNT; page++) {
        if (!view_offers(view, page))
            continue;
        pen.selected = page == view->page;
        pen_print(&pen, STYLE_ACCENT, "%s%u", margin, page);
        pen_print(&pen, STYLE_PLAIN, " %s ", pages[page]->name);
    }
}

static void draw_replay(struct pen pen, const struct view *view)
{
    const struct watch *watch = view->watch;
    const struct recording *recording = &watch->target.recording;
    const time_t moment = (time_t)(watch->identity.start_time + watch->identity.age);
    struct tm local;
    char when[32] = "";
    char count[64];

    if (localtime_r(&moment, &local) != NULL)
        strftime(when, sizeof when, "%F %T", &local);
    snprintf(count, sizeof count, " %*zu/%zu%s", snprintf(NULL, 0, "%zu", recording->count),
             watch->frame + 1, recording->count, recording->cut_short ? " (cut short)" : "");
    pen_write(&pen, STYLE_ACCENT, "Replay ");
    pen_print(&pen, STYLE_PLAIN, "%s ", when);
    draw_meter(pen_take(&pen, pen_room(&pen) - text_cells(count)), STYLE_ACCENT,
               share_of(watch->frame + 1, recording->count));
    pen_write(&pen, STYLE_PLAIN, count);
}

/* Hints that do not fit are left out. */
static void draw_hints(struct pen *pen, const char *hints)
{
    while (*hints != '\0') {
        int length = (int)strcspn(hints, " ");
        int key = (int)strcspn(hints, ":");

        if (length + 1 <= pen_room(pen)) {
            pen_print(pen, STYLE_ACCENT, "%.*s", key, hints);
            pen_print(pen, STYLE_FAINT, " %.*s", length - key - 1, hints + key + 1);
            pen_take(pen, 2);
        }
        hints += length + (hints[length] == ' ');
    }
}

static void draw_footer(struct pen pen, const struct view *view)
{
    const struct page *page = pages[view->page];
    const struct table *table = &view->tables[view->page];

    if (view->filtering || table->filter[0] != '\0') {
        pen_write(&pen, STYLE_WARNING, "Filter: ");
        pen_print(&pen, STYLE_STRONG, "%s%s  ", table->filter, view->filtering ? "_" : "");
        draw_hints(&pen, view->filtering ? "Enter:keep Esc:clear" : "Esc:clear");
        if (view->filtering)
            return;
    }
    draw_hints(&pen, view->guest_runs ? "q:detach ^C:stop ?:help" : "q:quit ?:help");
    if (view_is_replay(view))
        draw_hints(&pen, view->paused ? "Space:play Left/Right:step [/]:leap"
                                      : "Space:pause Left/Right:step [/]:leap");
    else if (view->page == PAGE_SITES && view->stacks_are_open)
        draw_hints(&pen, "Esc:sites Up/Down:scroll");
    else if (view->page == PAGE_SITES && view->sites_class != SITE_ANY_CLASS)
        draw_hints(&pen, "Esc:classes");
    else if (view->page != PAGE_PROCESSES && table->filter[0] == '\0')
        draw_hints(&pen, "Esc:list");
    else if (view->page == PAGE_PROCESSES && table->filter[0] == '\0')
        draw_hints(&pen, view->service != NULL ? "Esc:all" : "s:service");
    draw_hints(&pen, page->hints);
    draw_hints(&pen, page->has_table ? "<>:sort /:filter" : "Tab:next");
    draw_hints(&pen, view_is_replay(view) ? "+-:speed" : "Space:pause +-:rate");
}

static void draw_notice(struct area *area, const struct view *view)
{
    const char *text = view->notice.text;

    if (*text == '\0' && view->page != PAGE_PROCESSES)
        text = view->watch->caveats;
    if (*text != '\0') {
        struct area piece = area_take_bottom(area, text_cells(text) > area->width ? 2 : 1);

        draw_paragraph(&piece, STYLE_WARNING, text);
    }
}

void frame_draw(struct view *view)
{
    struct area area = {0, 0, LINES, COLS};

    erase();
    draw_title(pen_next_line(&area), view);
    if (view->helping) {
        help_draw(area);
    } else {
        if (view->page != PAGE_PROCESSES)
            draw_tabs(pen_next_line(&area), view);
        draw_footer(pen_at(area_take_bottom(&area, 1), 0), view);
        if (view_is_replay(view))
            draw_replay(pen_at(area_take_bottom(&area, 1), 0), view);
        draw_notice(&area, view);
        pages[view->page]->draw(view, area);
    }
    refresh();
}
