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

static int show(struct view *view)
{
    view->roster.with_trends = true;
    view->symbols = symbols_new();
    if (view->watch != NULL)
        view_show_watch(view);
    else
        view_show_processes(view);
    if (view->notice.text[0] != '\0')
        return complain("%s", view->notice.text);
    if (view_is_replay(view)) {
        view->paused = view->watch->target.has_moment;
        view_seek(view, view->paused ? view->watch->target.frame : 0);
    }

    signals_catch();
    int keyboard = terminal_open();
    if (keyboard < 0)
        return complain("cannot use this terminal; check TERM, or use 'arenatop stats'");
    theme_choose();
    interact(view, keyboard);
    terminal_close();
    if (view->guest == NULL && signals_stop_request() != 0)
        signals_die_of(signals_stop_request());
    return EXIT_SUCCESS;
}

static int show_and_close(struct view *view, bool as_tree)
{
    view_set_tree(view, as_tree);

    const int status = show(view);

    view_close(view);
    return status;
}

int view_run(struct watch *watch, uint64_t delay_ns, const struct guest *guest)
{
    return show_and_close(
        &(struct view){
            .watch = watch, .guest = guest, .guest_runs = guest != NULL, .delay_ns = delay_ns},
        false);
}

int view_run_service(struct service *service, uint64_t delay_ns)
{
    return show_and_close(&(struct view){.service = service, .delay_ns = delay_ns}, true);
}

int view_run_list(bool as_tree, uint64_t delay_ns)
{
    return show_and_close(&(struct view){.delay_ns = delay_ns}, as_tree);
}
