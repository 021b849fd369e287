#include "view/state.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "read/request.h"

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

const struct verdict *view_verdict(struct view *view, const struct watch *watch)
{
    const void *subject = watch != NULL ? (const void *)watch : view->service;

    if (view->verdict_subject != subject)
        view->verdict = watch != NULL ? verdict_of_watch(watch, view->symbols)
                                      : verdict_of_service(view->service, view->symbols);
    view->verdict_subject = subject;
    return &view->verdict;
}

void view_trim(struct view *view)
{
    const struct watch *watch = view->watch;

    if (watch->target.is_recording) {
        problem_set(&view->notice, "A recording cannot be trimmed.");
    } else if (request_trim(watch->target.segment.directory, &watch->target.segment,
                            &watch->reading, &view->notice)) {
        problem_set(&view->notice, "Asked it to trim.");
        view->trim_asked_ns = clock_ns(CLOCK_MONOTONIC);
        view->rss_before_trim = watch->reading.seen.rss_bytes;
        view->paused = false;
    }
}

static void follow_trim(struct view *view)
{
    const uint64_t rss_bytes = view->watch->reading.seen.rss_bytes;

    if (view->trim_asked_ns == 0)
        return;
    if (request_is_answered(&view->watch->reading)) {
        view->trim_asked_ns = 0;
        problem_set(&view->notice, "The trim gave back %s.",
                    rss_bytes != 0 ? format_bytes(excess(view->rss_before_trim, rss_bytes)).text
                                   : "what it could");
        return;
    }
    view->rss_before_trim = rss_bytes;
    if (clock_ns(CLOCK_MONOTONIC) - view->trim_asked_ns > TRIM_PATIENCE_SECONDS * SECOND_NS)
        problem_set(&view->notice, "No answer: it is asleep. It will trim when it next allocates.");
}

void view_seek(struct view *view, size_t frame)
{
    view->verdict_subject = NULL;
    if (frame < view->watch->target.recording.count &&
        !watch_seek(view->watch, frame, &view->notice))
        view->paused = true;
}

void view_advance(struct view *view)
{
    view->verdict_subject = NULL;
    if (view->page == PAGE_PROCESSES && view->service != NULL) {
        service_update(view->service, READ_EVERYTHING, &view->notice);
    } else if (view->page == PAGE_PROCESSES) {
        roster_update(&view->roster, &view->notice);
    } else if (view_is_replay(view)) {
        view_seek(view, view->watch->frame + 1);
        view->paused |= view->watch->frame + 1 == view->watch->target.recording.count;
    } else {
        watch_update(view->watch, READ_EVERYTHING, &view->notice);
        follow_trim(view);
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
    view->trim_asked_ns = 0;
    view->verdict_subject = NULL;
    view->paused = false;
    hurry_next_reading(view);
}

/* A service may be in another directory than the list's. */
static bool open_again(struct view *view, const struct watch *member, struct target *target)
{
    const struct stat *file = &member->target.segment.status;
    char pid[16];

    snprintf(pid, sizeof pid, "%u", member->identity.pid);
    return view->service != NULL && member->reading.seen.pid != 0
               ? target_open(target, pid, &view->notice)
               : target_open_file(target, file->st_dev, file->st_ino, &view->notice);
}

void view_open_member(struct view *view, const struct watch *member)
{
    struct watch opened = {0};

    if (!open_again(view, member, &opened.target))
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

void view_set_tree(struct view *view, bool as_tree)
{
    view->tables[PAGE_PROCESSES].sort_column = as_tree ? COMMAND_COLUMN : RSS_COLUMN;
    view->tables[PAGE_PROCESSES].reversed = false;
}

void view_open_service(struct view *view, const struct watch *head)
{
    struct service *service = &view->chosen_service;

    service->is_tree = true;
    if (!open_again(view, head, &service->head.target))
        return;
    if (!service_update(service, READ_EVERYTHING, &view->notice)) {
        service_close(service);
        return;
    }
    view->service = service;
    view->tables[PAGE_PROCESSES] = (struct table){.sort_column = COMMAND_COLUMN};
    view_show_processes(view);
}

void view_leave_service(struct view *view)
{
    if (view->service == &view->chosen_service)
        service_close(view->service);
    view->service = NULL;
    view_show_processes(view);
}

void view_close(struct view *view)
{
    symbols_free(view->symbols);
    roster_free(&view->roster);
    if (view->chosen.readings > 0)
        watch_close(&view->chosen);
    if (view->service == &view->chosen_service)
        service_close(view->service);
}
