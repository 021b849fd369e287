#include "view/state.h"

#include "base/clock.h"
#include "base/number.h"

const struct page *const pages[PAGE_COUNT] = {
    [PAGE_PROCESSES] = &processes_page, [PAGE_OVERVIEW] = &overview_page,
    [PAGE_CLASSES] = &classes_page,     [PAGE_ARENAS] = &arenas_page,
    [PAGE_THREADS] = &threads_page,     [PAGE_EVENTS] = &events_page,
    [PAGE_SITES] = &sites_page,         [PAGE_COLLECTOR] = &collector_page,
    [PAGE_OUTPUT] = &output_page,
};

bool view_offers(const struct view *view, enum page_id page)
{
    return page > PAGE_PROCESSES && page < PAGE_COUNT &&
           (pages[page]->is_offered == NULL || pages[page]->is_offered(view));
}

bool view_is_replay(const struct view *view)
{
    return view->page != PAGE_PROCESSES && view->watch->target.is_recording;
}

struct site_query view_site_query(const struct view *view)
{
    const bool takes_mark = view->sites_order != SITE_BY_PEAK && view->sites_order != SITE_BY_CALLS;

    return (struct site_query){
        .order = view->sites_order,
        .size_class = view->sites_class,
        .since_ns = takes_mark ? view->sites_since_ns : 0,
        .symbols = view->symbols,
        .by_code = true,
        .is_brief = true,
    };
}

void view_seek(struct view *view, size_t frame)
{
    if (frame < view->watch->target.recording.count &&
        !watch_seek(view->watch, frame, &view->notice))
        view->paused = true;
}

void view_advance(struct view *view)
{
    if (view->page == PAGE_PROCESSES) {
        roster_update(&view->roster, &view->notice);
    } else if (view_is_replay(view)) {
        view_seek(view, view->watch->frame + 1);
        view->paused |= view->watch->frame + 1 == view->watch->target.recording.count;
    } else {
        watch_update(view->watch, READ_EVERYTHING, &view->notice);
    }
    view->next_ns = clock_ns(CLOCK_MONOTONIC) + view->delay_ns;
}

/* Rates need two readings, so the second comes soon. */
static void hurry_next_reading(struct view *view)
{
    view->next_ns = clock_ns(CLOCK_MONOTONIC) + smaller(view->delay_ns, SECOND_NS / 4);
}

void view_show_watch(struct view *view)
{
    for (enum page_id page = PAGE_OVERVIEW; page < PAGE_COUNT; page++)
        view->tables[page] = (struct table){.sort_column = pages[page]->sort_column};
    view->page = PAGE_OVERVIEW;
    view->sites_class = SITE_ANY_CLASS;
    view->sites_since_ns = 0;
    view->stacks_are_open = false;
    view->paused = false;
    hurry_next_reading(view);
}

void view_open_member(struct view *view, const struct member *member)
{
    struct watch opened = {0};

    if (!target_open_file(&opened.target, member->device, member->inode, &view->notice))
        return;
    if (!watch_update(&opened, READ_EVERYTHING, &view->notice)) {
        watch_close(&opened);
        return;
    }
    if (view->chosen.readings > 0)
        watch_close(&view->chosen);
    view->chosen = opened;
    view->watch = &view->chosen;
    view_show_watch(view);
}

void view_show_processes(struct view *view)
{
    view->page = PAGE_PROCESSES;
    view->paused = false;
    /* Trends start again from the rings, which know what happened meanwhile. */
    roster_free(&view->roster);
    view_advance(view);
    hurry_next_reading(view);
}
