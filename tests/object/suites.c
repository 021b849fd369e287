#include "suites.h"

#include "runner.h"

int main(void)
{
    static const struct {
        const char *name;
        void (*add_tests)(TCase *);
    } cases[] = {
        {"counts", add_count_tests},
        {"cycles", add_cycle_tests},
        {"generations", add_generation_tests},
        {"lock", add_lock_tests},
        {"fork", add_fork_tests},
        {"misuse", add_misuse_tests},
    };
    Suite *suite = suite_create("objects");

    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        TCase *tests = tcase_create(cases[i].name);

        tcase_set_timeout(tests, 30);
        cases[i].add_tests(tests);
        suite_add_tcase(suite, tests);
    }
    return run_suite(suite);
}
