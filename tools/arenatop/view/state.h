/* What the view shows, shared by its pages. */
#ifndef ARENATOP_VIEW_STATE_H
#define ARENATOP_VIEW_STATE_H

#include "print/verdict.h"
#include "view/table.h"
#include "view/view.h"

enum { KEY_ESCAPE = 27 };

/* The pages after the first are a process's tabs, numbered as here. */
enum page_id {
    PAGE_PROCESSES,
    PAGE_OVERVIEW,
    PAGE_CLASSES,
    PAGE_ARENAS,
    PAGE_THREADS,
    PAGE_EVENTS,
    PAGE_SITES,
    PAGE_COLLECTOR,
    PAGE_OUTPUT,
    PAGE_COUNT,
};

/* The list is a tree while it is sorted by its commands. */
enum { RSS_COLUMN = 3, COMMAND_COLUMN = 14 };

struct view {
    struct roster roster;
    struct service *service;       /* Unless NULL, the list is of this alone. */
    struct service chosen_service; /* What that points to after a choice from the list. */
    struct watch *watch;           /* Has a reading on every page but PAGE_PROCESSES. */
    struct watch chosen;           /* What `watch` points to after a choice from the list. */
    const struct watch *selected;  /* In the list, as last drawn; or NULL. */
    const struct guest *guest;
    bool guest_runs;

    enum page_id page;
    struct table tables[PAGE_COUNT];
    uint64_t delay_ns;
    uint64_t next_ns; /* When the next reading is due. */
    bool paused;
    bool helping;
    bool filtering; /* Keys go to the page's filter. */
    bool quitting;
    struct problem notice; /* Shown until the next key. */

    uint64_t trim_asked_ns; /* While a trim has no answer; otherwise 0. */
    uint64_t rss_before_trim;
    struct verdict verdict; /* The last that was drawn, since naming its site takes a while. */
    const void *verdict_subject;

    double zoom; /* The seconds that the overview's graphs span; 0 fits the history. */
    bool map_by_class;
    bool map_enlarged;
    bool map_unscaled;
    enum site_order sites_order;
    int sites_class;
    uint64_t sites_since_ns; /* The mark, on the segment's clock; or 0. */
    uint64_t selected_code;  /* Of the row of sites that is selected, or 0. */
    bool stacks_are_open;
    size_t stacks_top;
    struct symbols *symbols;
};

struct page {
    const char *name;
    const char *hints; /* Pairs such as "Enter:open", separated by spaces. */
    bool has_table;
    size_t sort_column;
    bool (*is_offered)(const struct view *view); /* NULL: always. */
    void (*draw)(struct view *view, struct area area);
    bool (*key)(struct view *view, int key); /* Optional. Returns whether it took the key. */
};

extern const struct page processes_page, overview_page, classes_page, arenas_page, threads_page,
    events_page, sites_page, collector_page, output_page;
extern const struct page *const pages[PAGE_COUNT];

bool view_offers(const struct view *view, enum page_id page);
bool view_is_replay(const struct view *view);

/* What the Sites page ranks. */
struct site_query view_site_query(const struct view *view);

/* Takes the reading that is due: of the list, the process or the recording's next frame. */
void view_advance(struct view *view);

void view_seek(struct view *view, size_t frame);
void view_open_member(struct view *view, const struct watch *member);
void view_open_service(struct view *view, const struct watch *head);
void view_leave_service(struct view *view);
void view_set_tree(struct view *view, bool as_tree);
void view_show_processes(struct view *view);

/* Of the latest reading. With NULL, of the service. */
const struct verdict *view_verdict(struct view *view, const struct watch *watch);

/* Asks the process. The notice says so, and later what came back. */
void view_trim(struct view *view);

void view_close(struct view *view);

/* Sets every page as it is for a process just opened. */
void view_show_watch(struct view *view);

#endif
