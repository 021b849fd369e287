#include "view/view.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/signals.h"
#include "view/frame.h"
#include "view/keys.h"
#include "view/terminal.h"

bool view_has_terminal(FILE *stream)
{
    return terminal_is_usable(stream);
}

static void tend_guest(struct view *view)
{
    if (view->guest == NULL)
        return;
    bool runs = view->guest->tend(view->guest->context);
    if (view->guest_runs && !runs)
        view->next_ns = 0;
    view->guest_runs = runs;
}

/* Returns when there is something new to draw. A guest's output alone waits for the next tick. */
static void await_change(struct view *view, int keyboard)
{
    const uint64_t tick_ns = view->paused ? clock_ns(CLOCK_MONOTONIC) + SECOND_NS : view->next_ns;
    struct pollfd watched[] = {
        {.fd = keyboard, .events = POLLIN},
        {.fd = view->guest != NULL ? view->guest->descriptor : -1, .events = POLLIN},
    };

    do {
        watched[0].revents = watched[1].revents = 0;
        signals_wait(watched, COUNT_OF(watched), tick_ns);
        tend_guest(view);
    } while (watched[1].revents != 0 && watched[0].revents == 0 && signals_stop_request() == 0 &&
             clock_ns(CLOCK_MONOTONIC) < tick_ns);
    view->quitting |= (watched[0].revents & (POLLHUP | POLLERR | POLLNVAL)) != 0;
}

/* One key for each drawing, since a key acts on the rows as they were last drawn. */
static void interact(struct view *view, int keyboard)
{
    while (!view->quitting && signals_stop_request() == 0) {
        if (!view->paused && clock_ns(CLOCK_MONOTONIC) >= view->next_ns)
            view_advance(view);
        terminal_fit();
        frame_draw(view);

        int key = getch();
        if (key == ERR)
            await_change(view, keyboard);
        else if (key != KEY_RESIZE)
            keys_handle(view, key);
    }
}

int view_run(struct watch *watch, uint64_t delay_ns, const struct guest *guest)
{
    struct view view = {
        .roster = {.with_trends = true},
        .watch = watch,
        .guest = guest,
        .guest_runs = guest != NULL,
        .tables = {[PAGE_PROCESSES] = {.sort_column = processes_page.sort_column}},
        .delay_ns = delay_ns,
    };

    if (watch != NULL)
        view_show_watch(&view);
    else
        view_show_processes(&view);
    if (view.notice.text[0] != '\0')
        return complain("%s", view.notice.text);
    if (view_is_replay(&view))
        view_seek(&view, 0);

    signals_catch();
    int keyboard = terminal_open();
    if (keyboard < 0)
        return complain("cannot use this terminal; check TERM, or use 'arenatop stats'");
    theme_choose();
    view.symbols = symbols_new();
    interact(&view, keyboard);
    terminal_close();

    symbols_free(view.symbols);
    roster_free(&view.roster);
    if (view.chosen.readings > 0)
        watch_close(&view.chosen);
    if (guest == NULL && signals_stop_request() != 0)
        signals_die_of(signals_stop_request());
    return EXIT_SUCCESS;
}
