/* Prefaulting in glibc's arenas. */
#include <errno.h>

#include "harness.h"
#include "large/ahead.h"
#include "policy/limits.h"

enum { DENSE = 2000 };

/* The resident bytes beyond the newest block of a run. */
static size_t lead_after(size_t bytes, size_t size)
{
    const char *newest = allocate(size);

    for (size_t filled = size; filled < bytes; filled += size)
        newest = allocate(size);

    const char *top = pa_chunk_next(newest, pa_chunk_usable_size(newest));
    const char *end = top + pa_chunk_usable_size(top) - pa_page_size;

    return end > top ? resident_within(top, (size_t)(end - top)) : 0;
}

/* The longest lead at any point of the next `bytes`. */
static size_t longest_lead(size_t bytes, size_t size)
{
    size_t longest = 0;

    for (size_t filled = 0; filled < bytes; filled += 8 * size) {
        const size_t lead = lead_after(8 * size, size);

        longest = PA_MAX(longest, lead);
    }
    return longest;
}

static void *lead_stays_in_proportion(void *unused)
{
    size_t lead = 0;

    for (size_t mebibytes = 1; mebibytes <= 8; mebibytes++) {
        lead = longest_lead(PA_MIB, DENSE);
        REQUIRE(lead <= mebibytes * PA_MIB / PA_USED_PER_WASTE);
    }
    REQUIRE(lead >= PA_AHEAD_MAX / 2);
    return unused;
}

static void lead_stays_in_proportion_here(void)
{
    lead_stays_in_proportion(NULL);
}

START_TEST(a_dense_run_is_prefaulted_by_a_bounded_lead)
{
    START_PLAIN();
    errno = 0;
    lead_after(6 * PA_MIB, DENSE);

    const size_t lead = longest_lead(4 * PA_MIB, DENSE);

    ck_assert_int_eq(errno, 0);
    ck_assert_uint_le(lead, PA_AHEAD_MAX);
    ck_assert_uint_ge(lead, PA_AHEAD_MAX / 2);
    check_invariants();
    pa_trim(0);
    ck_assert_uint_eq(lead_after(DENSE, DENSE), 0);
}
END_TEST

START_TEST(another_arena_is_prefaulted_in_proportion)
{
    START_PLAIN();
    in_thread(lead_stays_in_proportion, NULL);
}
END_TEST

START_TEST(a_child_earns_its_own_prefaulting)
{
    START_PLAIN();
    lead_after(16 * PA_MIB, DENSE);
    pa_trim(0);
    in_child(lead_stays_in_proportion_here);
}
END_TEST

START_TEST(nothing_is_prefaulted_without_proof_or_against_a_setting)
{
    static const char *const settings[] = {NULL, "PYARENA_HUGEPAGES=off", "MALLOC_TOP_PAD_=1"};

    START("PYARENA_SAMPLE=0", settings[_i]);
    ck_assert_uint_eq(longest_lead(12 * PA_MIB, _i == 0 ? pa_page_size * 5 / 4 : DENSE), 0);
}
END_TEST

TCase *growth_tests(void)
{
    TCase *tests = tcase_create("growth");

    /* What is resident there says nothing of what the heap asked for. */
    if (is_emulated())
        return tests;
    tcase_add_test(tests, a_dense_run_is_prefaulted_by_a_bounded_lead);
    tcase_add_test(tests, another_arena_is_prefaulted_in_proportion);
    tcase_add_test(tests, a_child_earns_its_own_prefaulting);
    tcase_add_loop_test(tests, nothing_is_prefaulted_without_proof_or_against_a_setting, 0, 3);
    return tests;
}
