#include "view/keys.h"

#include <string.h>

#include "base/clock.h"
#include "base/number.h"

enum { KEY_CONTROL_L = 12, KEY_CONTROL_U = 21, KEY_DELETE = 127 };

static bool is_backspace(int key)
{
    return key == KEY_BACKSPACE || key == KEY_DELETE || key == '\b';
}

static void edit_filter(struct view *view, int key)
{
    struct table *table = &view->tables[view->page];
    size_t length = strlen(table->filter);

    if (key == KEY_ESCAPE || key == KEY_CONTROL_U) {
        length = 0;
    } else if (is_backspace(key)) {
        while (length > 0 && (table->filter[--length] & 0xc0) == 0x80)
            continue;
    } else if (key >= ' ' && key <= UINT8_MAX) {
        if (length + 1 < sizeof table->filter)
            table->filter[length++] = (char)key;
    } else {
        table_key(table, key);
    }
    table->filter[length] = '\0';
    view->filtering = key != KEY_ESCAPE && key != '\r';
}

static void turn_page(struct view *view, unsigned step)
{
    if (view->page == PAGE_PROCESSES)
        return;
    do
        view->page = (view->page + step) % PAGE_COUNT;
    while (!view_offers(view, view->page));
}

static void change_rate(struct view *view, int key)
{
    static const uint64_t delays_ms[] = {100, 250, 500, 1000, 2000, 5000, 10000};
    const uint64_t delay_ms = view->delay_ns / 1000000;
    uint64_t chosen = 0;

    for (size_t i = 0; i < COUNT_OF(delays_ms); i++)
        if (key == '-' ? delays_ms[i] > delay_ms && chosen == 0 : delays_ms[i] < delay_ms)
            chosen = delays_ms[i];
    if (chosen != 0)
        view->delay_ns = chosen * 1000000;
    view->next_ns = smaller(view->next_ns, clock_ns(CLOCK_MONOTONIC) + view->delay_ns);
}

static bool replay_key(struct view *view, int key)
{
    const size_t frame = view->watch->frame;
    const size_t last = view->watch->target.recording.count - 1;
    const size_t leap = larger(2, last / 20);

    if (key == ' ' && view->paused && frame == last) {
        view_seek(view, 0);
        view->next_ns = clock_ns(CLOCK_MONOTONIC) + view->delay_ns;
        view->paused = false;
        return true;
    }
    if (key == KEY_LEFT || key == '[')
        view_seek(view, excess(frame, key == '[' ? leap : 1));
    else if (key == KEY_RIGHT || key == ']')
        view_seek(view, smaller(frame + (key == ']' ? leap : 1), last));
    else if (key == '{' || key == '}')
        view_seek(view, key == '{' ? 0 : last);
    else
        return false;
    view->paused = true;
    return true;
}

static void go_back(struct view *view)
{
    struct table *table = &view->tables[view->page];

    if (table->filter[0] != '\0')
        table->filter[0] = '\0';
    else if (view->page == PAGE_PROCESSES && view->service != NULL)
        view_leave_service(view);
    else if (view->page == PAGE_PROCESSES)
        return;
    else if (!view_is_replay(view))
        view_show_processes(view);
    else
        view->page = PAGE_OVERVIEW;
}

static void common_key(struct view *view, int key)
{
    if (key == 'q' || key == 'Q' || key == KEY_F(10))
        view->quitting = true;
    else if (key == '?' || key == 'h' || key == KEY_F(1))
        view->helping = true;
    else if (key == 'T' && view->page != PAGE_PROCESSES)
        view_trim(view);
    else if (key == ' ')
        view->paused = !view->paused;
    else if (key == '+' || key == '=' || key == '-')
        change_rate(view, key);
    else if (key == '/' || key == KEY_F(4))
        view->filtering = pages[view->page]->has_table;
    else if (key == '\t' || key == KEY_RIGHT)
        turn_page(view, 1);
    else if (key == KEY_BTAB || key == KEY_LEFT)
        turn_page(view, PAGE_COUNT - 1);
    else if (key == KEY_ESCAPE || is_backspace(key))
        go_back(view);
    else if (key == KEY_CONTROL_L)
        clearok(curscr, TRUE);
    else if (key >= '1' && key <= '9' && view->page != PAGE_PROCESSES &&
             view_offers(view, (enum page_id)(key - '0')))
        view->page = (enum page_id)(key - '0');
}

void keys_handle(struct view *view, int key)
{
    const struct page *page = pages[view->page];

    view->notice.text[0] = '\0';
    if (key == '\n' || key == KEY_ENTER)
        key = '\r';
    if (view->helping)
        view->helping = false;
    else if (view->filtering)
        edit_filter(view, key);
    else if (!(page->key != NULL && page->key(view, key)) &&
             !(view_is_replay(view) && replay_key(view, key)) &&
             !(page->has_table && table_key(&view->tables[view->page], key)))
        common_key(view, key);
}
