/* A run's summary. The fields of its JSON are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_SUMMARY_H
#define ARENATOP_PRINT_SUMMARY_H

#include <stdio.h>

#include "compute/run_sum.h"

/* Each process's peak and what it left, and for the biggest the sites behind those. */
void summary_print(FILE *out, const struct run_sum *sum);

/* Says which budgets were not kept, and names the sites to blame. */
void summary_print_budgets(FILE *out, const struct run_sum *sum);

/* `status` is as wait gives it. */
void summary_print_json(FILE *out, const struct run_sum *sum, char *const *command, int status,
                        double seconds);

#endif
