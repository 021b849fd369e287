/* Each test runs in a process of its own, so it starts with no objects and the default settings. */
#ifndef PYARENA_TESTS_OBJECT_RUNNER_H
#define PYARENA_TESTS_OBJECT_RUNNER_H

#include <check.h>
#include <stdbool.h>
#include <stdlib.h>

/* Returns main's status. */
static inline int run_suite(Suite *suite)
{
    SRunner *runner = srunner_create(suite);

    srunner_set_fork_status(runner, CK_FORK);
    srunner_run_all(runner, CK_ENV);

    const bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;

    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

#endif
