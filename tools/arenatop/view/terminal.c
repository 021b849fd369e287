#include "view/terminal.h"

#include <curses.h>
#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <term.h>
#include <unistd.h>

#include "base/buffer.h"

static SCREEN *screen;
static pid_t owner; /* A forked helper inherits the handlers, but not the terminal. */
static FILE *output;
static FILE *input;

static FILE *open_keyboard(void)
{
    return isatty(STDIN_FILENO) ? stdin : fopen("/dev/tty", "re");
}

bool terminal_is_usable(FILE *stream)
{
    int error;

    if (!isatty(fileno(stream)) || setupterm(NULL, fileno(stream), &error) != OK)
        return false;
    bool can_move = cursor_address != NULL;
    del_curterm(cur_term);
    if (can_move && input == NULL)
        input = open_keyboard();
    return can_move && input != NULL;
}

static void restore_and_crash(int number)
{
    /* Not safe in a handler, but the process is lost anyway, and the terminal need not be. */
    terminal_close(); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
    raise(number);
}

int terminal_open(void)
{
    static const int crashes[] = {SIGSEGV, SIGBUS,  SIGILL, SIGFPE,
                                  SIGABRT, SIGTRAP, SIGSYS, SIGXFSZ};
    const struct sigaction action = {.sa_handler = restore_and_crash,
                                     .sa_flags = (int)SA_RESETHAND};

    setlocale(LC_CTYPE, "");
    output = isatty(STDOUT_FILENO) ? stdout : stderr;
    screen = newterm(NULL, output, input);
    if (screen == NULL)
        return -1;
    owner = getpid();
    atexit(terminal_close);
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaction(crashes[i], &action, NULL);
    cbreak();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    set_escdelay(25);
    curs_set(0);
    return fileno(input);
}

void terminal_fit(void)
{
    struct winsize size;

    if (ioctl(fileno(output), TIOCGWINSZ, &size) == 0 && size.ws_row > 0 && size.ws_col > 0 &&
        is_term_resized(size.ws_row, size.ws_col)) {
        resize_term(size.ws_row, size.ws_col);
        clearok(curscr, TRUE);
    }
}

void terminal_close(void)
{
    if (screen != NULL && getpid() == owner)
        endwin();
    screen = NULL;
}
