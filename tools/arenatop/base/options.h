/* Command-line values. */
#ifndef ARENATOP_BASE_OPTIONS_H
#define ARENATOP_BASE_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

bool size_parse(const char *text, uint64_t *bytes);     /* 4096, 64k, 10MiB */
bool duration_parse(const char *text, double *seconds); /* 90, 500ms, 30s, 5m, 2h, 1d, 1h30m */

/* Each says what is wrong on stderr before it returns false. */
bool option_count(const char *command, const char *text, uint64_t *count);
bool option_delay(const char *command, const char *text, uint64_t *nanoseconds);
bool option_size(const char *command, const char *text, uint64_t *bytes);

/* Deals with what getopt_long returned and the command has no case for: 'h' prints `help`, ':' is
 * a missing value and anything else an unknown option. Returns the exit status. */
int option_other(const char *command, int option, char **argv, const char *help);

#endif
