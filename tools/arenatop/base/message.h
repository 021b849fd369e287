/* What arenatop tells its user on stderr, and how it ends. */
#ifndef ARENATOP_BASE_MESSAGE_H
#define ARENATOP_BASE_MESSAGE_H

#include <stdbool.h>

enum { EXIT_USAGE = 2 };

/* Why something failed, in words that name the cause and the cure. */
struct problem {
    char text[640];
};

/* Always returns false, so that a failing function can end with `return problem_set(...)`. */
bool problem_set(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Prints "arenatop: ..." with control characters made harmless. */
void inform(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The same for a failure. Returns EXIT_FAILURE. */
int complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The same, followed by a pointer to the help of `command` ("" for none). Returns EXIT_USAGE. */
int complain_usage(const char *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
