/* Plain ASCII reports, within 80 columns but for command lines. */
#ifndef ARENATOP_PRINT_PLAIN_H
#define ARENATOP_PRINT_PLAIN_H

#include <stdio.h>

#include "print/verdict.h"

void plain_print_list(FILE *out, const struct relative *members, size_t count);
void plain_print_watch(FILE *out, const struct watch *watch, struct symbols *symbols);
void plain_print_service(FILE *out, const struct service *service, struct symbols *symbols);

/* A whole life's calls, and its busiest classes. */
void plain_print_counts(FILE *out, const struct watch *watch);

void plain_print_paragraph(FILE *out, const char *text);

/* One line, for a log that has no room for more. */
void plain_print_progress(FILE *out, const struct watch *watch);

#endif
