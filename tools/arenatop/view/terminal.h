/* Takes the terminal over, and gives it back on every way out. */
#ifndef ARENATOP_VIEW_TERMINAL_H
#define ARENATOP_VIEW_TERMINAL_H

#include <stdbool.h>
#include <stdio.h>

bool terminal_is_usable(FILE *stream);

/* Returns the descriptor that keys come from, or -1. */
int terminal_open(void);

/* Catches up with a change of size. */
void terminal_fit(void);

void terminal_close(void);

#endif
