/* A pseudo-terminal that a command uses while the live view has the real one. */
#ifndef ARENATOP_COMMANDS_CONSOLE_H
#define ARENATOP_COMMANDS_CONSOLE_H

#include <stdbool.h>
#include <stdio.h>

#include "base/buffer.h"

struct console {
    int master;
    int slave; /* For the command. Kept open, so that the master never reports a hang-up. */
    int screen;
    FILE *held;         /* The output so far; NULL once released. */
    struct buffer tail; /* The end of it, for the view. */
    bool input_ended;
};

bool console_open(struct console *console);

/* Takes what the command has written, without waiting. Returns whether there was any. */
bool console_pump(struct console *console);

/* Prints what was held, and from now on lets output straight through. */
void console_release(struct console *console);

/* After the release: waits for a signal or for traffic either way, and passes that on. */
void console_relay(struct console *console);

#endif
