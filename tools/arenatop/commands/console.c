#include "commands/console.h"

#include <fcntl.h>
#include <pty.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/signals.h"
#include "read/file.h"

enum { CHUNK = 16 << 10, TAIL_SIZE = 64 << 10, CHUNKS_AT_ONCE = 64 };

bool console_open(struct console *console)
{
    struct termios modes;
    struct winsize size;

    *console = (struct console){
        .screen = isatty(STDOUT_FILENO) ? STDOUT_FILENO : STDERR_FILENO,
        .input_ended = !isatty(STDIN_FILENO),
    };
    if (tcgetattr(console->screen, &modes) != 0 || ioctl(console->screen, TIOCGWINSZ, &size) != 0)
        return false;
    /* The real terminal does the echoing and the line ends. */
    modes.c_lflag &= ~(tcflag_t)ECHO;
    modes.c_oflag &= ~(tcflag_t)OPOST;
    console->held = tmpfile();
    return console->held != NULL && fcntl(fileno(console->held), F_SETFD, FD_CLOEXEC) == 0 &&
           openpty(&console->master, &console->slave, NULL, &modes, &size) == 0 &&
           fcntl(console->master, F_SETFD, FD_CLOEXEC) == 0 &&
           fcntl(console->slave, F_SETFD, FD_CLOEXEC) == 0 &&
           fcntl(console->master, F_SETFL, O_NONBLOCK) == 0;
}

static void extend_tail(struct buffer *tail, const char *bytes, size_t size)
{
    if (tail->size > 2 * TAIL_SIZE) {
        memmove(tail->data, tail->data + tail->size - TAIL_SIZE, TAIL_SIZE);
        tail->size = TAIL_SIZE;
    }
    buffer_append(tail, bytes, size);
}

bool console_pump(struct console *console)
{
    char bytes[CHUNK];
    ssize_t size;
    int chunks = 0;

    for (; chunks < CHUNKS_AT_ONCE && (size = read(console->master, bytes, sizeof bytes)) > 0;
         chunks++) {
        extend_tail(&console->tail, bytes, (size_t)size);
        /* With the disk full, a spoilt view is better than lost output. */
        if (console->held == NULL || !file_write_all(fileno(console->held), bytes, (size_t)size))
            file_write_all(console->screen, bytes, (size_t)size);
    }
    return chunks > 0;
}

void console_release(struct console *console)
{
    char bytes[CHUNK];
    ssize_t size;

    for (off_t at = 0; (size = pread(fileno(console->held), bytes, sizeof bytes, at)) > 0;
         at += size)
        file_write_all(console->screen, bytes, (size_t)size);
    fclose(console->held);
    console->held = NULL;
}

void console_relay(struct console *console)
{
    struct pollfd watched[] = {
        {.fd = console->master, .events = POLLIN},
        {.fd = console->input_ended ? -1 : STDIN_FILENO, .events = POLLIN},
    };
    struct termios modes;
    char bytes[CHUNK];

    signals_wait(watched, COUNT_OF(watched), clock_ns(CLOCK_MONOTONIC) + SECOND_NS);
    console_pump(console);
    if (watched[1].revents == 0)
        return;

    ssize_t size = read(STDIN_FILENO, bytes, sizeof bytes);
    console->input_ended = size < 0 || (watched[1].revents & POLLHUP) != 0;
    if (size <= 0 && tcgetattr(console->slave, &modes) == 0) {
        bytes[0] = (char)modes.c_cc[VEOF];
        size = 1;
    }
    /* Like any terminal, it drops what is typed at a command that has long stopped reading. */
    if (size > 0 && write(console->master, bytes, (size_t)size) < 0)
        return;
}
