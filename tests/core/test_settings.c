/* Values as people type them. */
#include <stdio.h>

#include "harness.h"
#include "util/settings.h"

#define DEFAULT (512 * PA_KIB)

static const struct size_example {
    const char *text;
    uint64_t bytes;
    bool complaint;
} sizes[] = {
    {"0", 0},
    {"off", 0},
    {"On", DEFAULT},
    {"", DEFAULT},
    {"4096", 4096},
    {"64k", 64 * PA_KIB},
    {" 64 KiB\r", 64 * PA_KIB},
    {"1M", PA_MIB},
    {"1.5mb", 1536 * PA_KIB},
    {"2G", 2 * PA_GIB},
    {"-1", DEFAULT, true},
    {"1.024", DEFAULT, true},
    {"1,024", DEFAULT, true},
    {"64kk", DEFAULT, true},
    {"0x100", DEFAULT, true},
    {"99999999999999999999", DEFAULT, true},
    {"17179869184G", DEFAULT, true},
};

/* Returns how many system calls that took: a complaint is one write. */
static long read_one(const char *name, const char *value)
{
    char entry[80];
    const long calls = system_call_count();

    snprintf(entry, sizeof entry, "%s=%s", name, value);
    pa_settings_read((char *[]){"PYARENA_SAMPLES=1", entry, NULL});
    return system_call_count() - calls;
}

START_TEST(a_size_is_understood_or_complained_of)
{
    ck_assert_int_eq(read_one("PYARENA_SAMPLE", sizes[_i].text), sizes[_i].complaint);
    ck_assert_uint_eq(pa_settings.sample_interval, sizes[_i].bytes);
}
END_TEST

START_TEST(a_switch_takes_the_usual_words)
{
    static const char *const on[] = {"1", "on", "True", " YES ", "y"};
    static const char *const off[] = {"0", "Off", "false", "no\t", "N"};

    read_one("PYARENA_DEBUG", on[_i]);
    ck_assert(pa_settings.debug);
    read_one("PYARENA_STATS", off[_i]);
    ck_assert(!pa_settings.stats);
    ck_assert_int_eq(read_one("PYARENA_STATS", "of"), 1);
    ck_assert(pa_settings.stats);
}
END_TEST

START_TEST(a_relative_path_is_made_absolute)
{
    read_one("PYARENA_REPORT", "report-%p");
    ck_assert_int_eq(pa_settings.report, PA_REPORT_FILE);
    ck_assert_int_eq(pa_settings.report_path[0], '/');
    ck_assert_str_eq(strrchr(pa_settings.report_path, '/'), "/report-%p");
}
END_TEST

TCase *settings_tests(void)
{
    TCase *tests = tcase_create("settings");

    tcase_add_loop_test(tests, a_size_is_understood_or_complained_of, 0, PA_COUNT_OF(sizes));
    tcase_add_loop_test(tests, a_switch_takes_the_usual_words, 0, 5);
    tcase_add_test(tests, a_relative_path_is_made_absolute);
    return tests;
}
