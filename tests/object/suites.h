/* The layer over a stand-in for libpyarena, so that the sanitizers can watch it. */
#ifndef PYARENA_TESTS_OBJECT_SUITES_H
#define PYARENA_TESTS_OBJECT_SUITES_H

#include <check.h>

#include "node.h"
#include "stand_in.h"

void add_count_tests(TCase *tests);
void add_cycle_tests(TCase *tests);
void add_generation_tests(TCase *tests);
void add_lock_tests(TCase *tests);
void add_fork_tests(TCase *tests);
void add_misuse_tests(TCase *tests);

#endif
