/* The figures and verdicts of arenatop compare, on times that are made up. */
#include <check.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "compare/sample.h"

#define SAMPLE(...) sample_of((double[]){__VA_ARGS__}, COUNT_OF(((double[]){__VA_ARGS__})))

static struct sample sample_of(const double *values, size_t count)
{
    struct sample sample = {0};

    for (size_t i = 0; i < count; i++)
        sample_add(&sample, values[i]);
    return sample;
}

static enum verdict judge(struct sample times, struct sample baseline)
{
    const enum verdict verdict = sample_judge(&times, &baseline);

    free(times.values);
    free(baseline.values);
    return verdict;
}

static void expect_summary(struct sample sample, double median, double spread)
{
    ck_assert_double_eq(sample_median(&sample), median);
    ck_assert_double_eq(sample_spread(&sample), spread);
    free(sample.values);
}

START_TEST(median_and_spread_ignore_order_and_outliers)
{
    expect_summary(SAMPLE(7), 7, 0);
    expect_summary(SAMPLE(4, 1, 3, 2), 2.5, 0.75);
    expect_summary(SAMPLE(900, 2, 4, 1, 3), 3, 1);
}
END_TEST

START_TEST(clear_differences_are_named)
{
    ck_assert_int_eq(judge(SAMPLE(50, 51, 52), SAMPLE(100, 103, 99)), VERDICT_FASTER);
    ck_assert_int_eq(judge(SAMPLE(100, 103, 99), SAMPLE(50, 51, 52)), VERDICT_SLOWER);
}
END_TEST

START_TEST(one_disturbed_run_hides_nothing)
{
    ck_assert_int_eq(judge(SAMPLE(80, 81, 82, 80, 400, 81), SAMPLE(100, 101, 99, 100, 102, 98)),
                     VERDICT_FASTER);
}
END_TEST

START_TEST(runs_that_never_overlap_differ_however_they_scatter)
{
    ck_assert_int_eq(judge(SAMPLE(50, 52, 54, 60, 64), SAMPLE(70, 72, 93, 120, 130)),
                     VERDICT_FASTER);
}
END_TEST

START_TEST(scatter_and_tiny_differences_are_noise)
{
    ck_assert_int_eq(judge(SAMPLE(70, 90, 110, 85), SAMPLE(100, 80, 120, 105)),
                     VERDICT_WITHIN_NOISE);
    ck_assert_int_eq(judge(SAMPLE(995, 995, 995), SAMPLE(1000, 1000, 1000)), VERDICT_WITHIN_NOISE);
}
END_TEST

START_TEST(one_run_proves_nothing)
{
    ck_assert_int_eq(judge(SAMPLE(1), SAMPLE(100, 101)), VERDICT_TOO_FEW_RUNS);
}
END_TEST

static struct sample noisy_sample(int count, unsigned short state[3])
{
    struct sample sample = {0};

    for (int i = 0; i < count; i++)
        sample_add(&sample, 1 + erand48(state) + erand48(state) + erand48(state));
    return sample;
}

START_TEST(equals_are_rarely_told_apart)
{
    unsigned short state[3] = {1, 2, 3};
    int false_alarms = 0;

    for (int trial = 0; trial < 5000; trial++) {
        const struct sample first = noisy_sample(_i, state);

        false_alarms += judge(first, noisy_sample(_i, state)) != VERDICT_WITHIN_NOISE;
    }
    ck_assert_int_le(false_alarms, 100);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("compare");
    TCase *tests = tcase_create("statistics");

    tcase_add_test(tests, median_and_spread_ignore_order_and_outliers);
    tcase_add_test(tests, clear_differences_are_named);
    tcase_add_test(tests, one_disturbed_run_hides_nothing);
    tcase_add_test(tests, runs_that_never_overlap_differ_however_they_scatter);
    tcase_add_test(tests, scatter_and_tiny_differences_are_noise);
    tcase_add_test(tests, one_run_proves_nothing);
    tcase_add_loop_test(tests, equals_are_rarely_told_apart, 2, 21);
    suite_add_tcase(suite, tests);

    SRunner *runner = srunner_create(suite);

    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);

    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
