/* Runs a misuse in a child, and judges how the child ends. */
#ifndef TESTS_HOSTS_ABORTS_H
#define TESTS_HOSTS_ABORTS_H

#include <stddef.h>

/* The address that the message must name. It is shared with the child, which sets it. */
extern void *volatile *culprit;
/* Makes `address` the culprit, and returns it. */
void *blame(void *address);

/* On pyarena the one line must hold `what`, the culprit, and "(" followed by `class`. With `class`
 * NULL, glibc may be the one that speaks, and only `what` is looked for. */
void expect_abort(void (*misuse)(size_t), size_t size, const char *what, const char *class);

#endif
