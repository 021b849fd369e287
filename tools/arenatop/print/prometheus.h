/* Prometheus's text format. Names and labels are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_PROMETHEUS_H
#define ARENATOP_PRINT_PROMETHEUS_H

#include <stdio.h>

#include "compute/service.h"

void prometheus_print_process(FILE *out, const struct identity *identity,
                              const struct account *account);
void prometheus_print_service(FILE *out, const struct service *service);

/* The running processes, and a count of the segments in each state. */
void prometheus_print_roster(FILE *out, const struct roster *roster);

#endif
