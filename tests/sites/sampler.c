/* The sampler alone. Its blocks are made-up addresses, called large so that no pool is needed. */
#include <check.h>
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "os/clock.h"
#include "os/loader.h"
#include "os/lock.h"
#include "os/memory.h"
#include "os/region.h"
#include "sampler/estimate.h"
#include "sampler/image.h"
#include "sampler/sampler.h"
#include "sampler/samples.h"
#include "telemetry/segment.h"
#include "util/random.h"
#include "util/settings.h"

enum { INTERVAL = 4096, CERTAIN = 1 << 20 /* A block of this size weighs just that. */ };

static char directory[] = "/tmp/pyarena-sampler.XXXXXX";
static uint64_t now = PA_SECOND;
static bool stopping;

static int fake_clock(clockid_t clock, struct timespec *time)
{
    (void)clock;
    *time = (struct timespec){(time_t)(now / PA_SECOND), (long)(now % PA_SECOND)};
    return 0;
}

static void set_up(void)
{
    static char name[] = "sampler";
    char *arguments[] = {name, NULL};

    pa_page_size = (size_t)getpagesize();
    pa_clock_source = fake_clock;
    pa_settings_read(arguments + 1);
    pa_settings.sample_interval = INTERVAL;
    pa_settings.sample_was_set = true;
    ck_assert_ptr_nonnull(mkdtemp(directory));
    memcpy(pa_settings.directory, directory, sizeof directory);
    pa_loader_init();
    pa_zone_init(0);
    pa_segment_init(arguments);
    pa_sampler_init();
    pa_segment_open(16384, NULL);
    ck_assert(pa_segment_exists());
}

static void tear_down(void)
{
    pa_segment_close();
    ck_assert_int_eq(rmdir(directory), 0);
}

static void *block_at(uint64_t number)
{
    return (void *)((number + 1) * 1024);
}

/* Callers are made up too; the sites are numbered from 1 in the order that they come. */
static void take(uint64_t block, size_t size, uintptr_t caller)
{
    pa_sampler_take(block_at(block), size, PA_SITE_LARGE, (void *)(caller * 16));
}

static void forget(uint64_t block)
{
    pa_sampler_forget(block_at(block));
}

static const struct pa_site_entry *site(uint32_t number)
{
    return pa_segment_entry(PA_TABLE_SITES, number);
}

static const uint64_t intervals[] = {1, 3, 4096, 512 << 10, 1000003, UINT64_C(1) << 40};

START_TEST(gaps_are_exponential)
{
    const double interval = (double)intervals[_i];
    uint64_t random = 0;
    double worst = 0;

    for (int i = 0; i < 200000; i++) {
        const uint64_t bits = (pa_random_next(&random) >> i % 64) | 1;
        const double exact = -interval * log((double)bits / 0x1p64);

        worst = fmax(worst, fabs((double)pa_estimate_gap(intervals[_i], bits) - 0.5 - exact));
    }
    ck_assert_double_le(worst, 0.5 + 1e-6 * interval);
    ck_assert_uint_ge(pa_estimate_gap(intervals[_i], UINT64_MAX), 1);
    ck_assert_uint_lt(pa_estimate_gap(intervals[_i], 0), PA_SAMPLE_NEVER);
}
END_TEST

START_TEST(weights_undo_the_odds)
{
    for (uint64_t size = 1; size < UINT64_C(1) << 47; size += size / 50 + 1) {
        const double exact = (double)size / -expm1(-(double)size / (double)intervals[_i]);

        ck_assert_double_eq_tol((double)pa_estimate_weight(intervals[_i], size, size << 24), exact,
                                1 + 3e-5 * exact);
    }
}
END_TEST

START_TEST(thinning_keeps_the_totals_of_a_huge_heap)
{
    enum { COUNT = 6 * PA_MAX_SAMPLES };

    /* 384 GiB and 24 GiB, in samples that each stand for one block. */
    for (uint64_t i = 0; i < COUNT; i++)
        take(i, i % 2 == 0 ? CERTAIN : CERTAIN / 16, 1 + i % 2);
    ck_assert_double_eq_tol((double)site(1)->live_bytes / CERTAIN / COUNT * 2, 1, 0.015);
    ck_assert_double_eq_tol((double)site(2)->live_bytes / CERTAIN / COUNT * 32, 1, 0.07);
    ck_assert_uint_eq(site(1)->alloc_blocks, COUNT / 2);
    ck_assert_uint_eq(pa_segment->samples_dropped, 0);
    for (uint64_t i = 0; i < COUNT; i++)
        forget(i);
    ck_assert_uint_eq(site(1)->live_bytes + site(2)->live_bytes, 0);
    ck_assert(pa_samples_by_address.count == 0);
    take(0, CERTAIN / 16, 2);
    ck_assert_uint_eq(site(2)->live_bytes, CERTAIN / 16);
}
END_TEST

START_TEST(sites_without_room_are_counted)
{
    for (uint64_t i = 1; i < PA_MAX_SITES + 10; i++)
        take(i, CERTAIN, i);
    ck_assert_uint_eq(pa_segment->sites_dropped, 10);
    ck_assert_uint_eq(site(0)->live_bytes, 10 * CERTAIN);
    take(0, CERTAIN, 7);
    ck_assert_uint_eq(site(7)->live_bytes, 2 * CERTAIN);
}
END_TEST

static void add_deep(uint64_t block, uintptr_t outermost)
{
    pa_samples_add(&(struct pa_new_sample){block_at(block), CERTAIN, PA_SITE_LARGE, INTERVAL},
                   (const uintptr_t[]){16, 24, outermost}, 3);
}

START_TEST(a_full_table_makes_room_for_a_new_stack)
{
    for (uint64_t i = 0; i < 2 * PA_MAX_SITES; i++) {
        add_deep(i, 32 + i);
        if (i != 0)
            forget(i);
    }
    add_deep(1, 1 << 20);

    const struct pa_sample_entry *sample = pa_segment_entry(PA_TABLE_SAMPLES, 1);
    uint64_t samples = 0;

    ck_assert_uint_eq(site(sample->site)->depth, 3);
    ck_assert_uint_eq(site(sample->site)->samples, 1);
    ck_assert_uint_eq(site(1)->live_bytes, CERTAIN);
    for (uint32_t i = 0; i < pa_segment->tables[PA_TABLE_SITES].count; i++)
        samples += site(i)->samples;
    ck_assert_uint_eq(samples, 2 * PA_MAX_SITES + 1);
}
END_TEST

START_TEST(a_thread_that_samples_fast_takes_fewer_and_heavier_samples)
{
    enum { COUNT = 400000, SIZE = 16 };

    pa_settings.sample_was_set = false;
    for (uint64_t i = 0; i < COUNT; i++) {
        now += PA_SECOND / COUNT;
        take(i, SIZE, 1);
    }
    ck_assert_uint_le(site(1)->samples, COUNT / 20);
    ck_assert_double_eq_tol((double)site(1)->live_bytes / INTERVAL / COUNT, 1, 0.15);

    const uint64_t samples = site(1)->samples;

    now += 5 * PA_SECOND;
    for (uint64_t i = 0; i < 100; i++, now += PA_SECOND / 2)
        take(COUNT + i, SIZE, 1);
    ck_assert_uint_ge(site(1)->samples - samples, 95);
}
END_TEST

enum { CROWD = 32, TAKEN_BY_EACH = 1000 };

static void *take_within_own_budget(void *number)
{
    for (uint64_t i = 0; i < TAKEN_BY_EACH; i++)
        take((uintptr_t)number * TAKEN_BY_EACH + i, 16, 1);
    return NULL;
}

START_TEST(many_threads_take_fewer_samples_each_than_one_alone)
{
    pa_settings.sample_was_set = false;
    for (uintptr_t number = 0; number < CROWD; number++) {
        pthread_t thread;

        ck_assert_int_eq(pthread_create(&thread, NULL, take_within_own_budget, (void *)number), 0);
        pthread_join(thread, NULL);
        if (number == 0)
            ck_assert_uint_eq(site(1)->samples, TAKEN_BY_EACH);
    }
    ck_assert_uint_le(site(1)->samples, CROWD * TAKEN_BY_EACH / 2);
    ck_assert_double_eq_tol((double)site(1)->live_bytes / INTERVAL / CROWD / TAKEN_BY_EACH, 1, 0.1);
}
END_TEST

START_TEST(deep_stacks_give_way_to_callers_before_the_table_is_full)
{
    for (uint64_t i = 0; i < 2 * PA_MAX_SITES; i++)
        add_deep(i, 32 + i);

    const uint32_t count = pa_segment->tables[PA_TABLE_SITES].count;

    ck_assert_uint_eq(pa_segment->sites_dropped, 0);
    ck_assert_uint_eq(site(count - 1)->depth, 1);
    ck_assert_uint_eq(site(count - 1)->samples, 2 * PA_MAX_SITES - (count - 2));
}
END_TEST

START_TEST(a_block_freed_unseen_is_replaced)
{
    take(0, CERTAIN, 1);
    take(0, CERTAIN, 2);
    ck_assert_uint_eq(site(1)->live_bytes, 0);
    forget(1);
    forget(0);
    forget(0);
    ck_assert_uint_eq(site(2)->live_bytes, 0);
    ck_assert(pa_samples_by_address.count == 0);
}
END_TEST

START_TEST(a_scribbled_segment_is_never_read)
{
    take(0, CERTAIN, 1);
    memset(pa_segment_entry(PA_TABLE_SITES, 1), 0xff, sizeof(struct pa_site_entry));
    memset(pa_segment_entry(PA_TABLE_SAMPLES, 0), 0xff, sizeof(struct pa_sample_entry));
    take(1, CERTAIN, 1);
    forget(0);
    ck_assert_uint_eq(site(1)->live_bytes, CERTAIN);
}
END_TEST

/* As when a daemon that has cleared its environment loads the library with dlopen. */
START_TEST(a_late_start_takes_no_plugin_for_permanent)
{
    void *plugin = dlopen(LIBANL_SO, RTLD_NOW);
    struct link_map *map = NULL;
    struct pa_image image;

    ck_assert(plugin != NULL && dlinfo(plugin, RTLD_DI_LINKMAP, (void *)&map) == 0);
    clearenv();
    pa_loader_init();
    ck_assert(pa_image_find((uintptr_t)map->l_ld - 1, &image) && image.map == map);
    ck_assert(!pa_loader_is_permanent(image.map));
    ck_assert(pa_image_find((uintptr_t)set_up, &image));
    ck_assert(pa_loader_is_permanent(image.map));
}
END_TEST

__attribute__((unused)) static void *load_and_unload(void *ignored)
{
    while (!PA_PEEK(stopping))
        dlclose(dlopen(LIBANL_SO, RTLD_NOW));
    return NULL;
}

static int hold_the_loaders_lock(struct dl_phdr_info *first, size_t size, void *ignored)
{
    usleep(200);
    return 1;
}

static void *iterate(void *ignored)
{
    while (!PA_PEEK(stopping))
        dl_iterate_phdr(hold_the_loaders_lock, NULL);
    return NULL;
}

/* Nothing here sets pa_loader_find_object, so this is the search that older glibcs get. */
START_TEST(modules_are_found_while_others_come_and_go_and_after_a_fork)
{
    const uintptr_t code = (uintptr_t)dlsym(dlopen(LIBRESOLV_SO, RTLD_NOW), "ns_get16");
    struct pa_image image;
    pthread_t thread;
    int status;
    int found = 0;

    ck_assert(pa_image_find(code, &image) && image.unwind_index != 0 && image.build_id_size != 0);
    ck_assert_ptr_nonnull(strstr(image.name, LIBRESOLV_SO));
#ifndef PA_THREAD_SANITIZER /* It cannot know that a stale record is checked before it is used. */
    pthread_create(&thread, NULL, load_and_unload, NULL);
    for (int i = 0; i < 200000; i++)
        found += pa_image_find(code, &image) + pa_image_find((uintptr_t)&status, &image);
    ck_assert(found > 0 && found <= 200000);
    PA_POKE(stopping, true);
    pthread_join(thread, NULL);
#endif
    PA_POKE(stopping, false);
    pthread_create(&thread, NULL, iterate, NULL);
    for (found = 0; found < 50; found++) {
        const pid_t child = fork();

        if (child == 0)
            _exit(!pa_image_find(code, &image));
        ck_assert(waitpid(child, &status, 0) == child && status == 0);
    }
    PA_POKE(stopping, true);
    pthread_join(thread, NULL);
}
END_TEST

/* Each thread's removals move the others' slots while those look without the lock. */
static void *take_and_forget(void *argument)
{
    const uint64_t first = (uintptr_t)argument << 20;

    for (uint64_t round = 0; !PA_PEEK(stopping); round++) {
        for (uint64_t i = 0; i < 64; i++)
            take(first + (round * 64 + i) % 4096, CERTAIN, 2);
        for (uint64_t i = 0; i < 128; i++)
            forget(first + (round * 64 + i) % 4096);
    }
    return NULL;
}

static bool child_is_sound(void)
{
    pa_segment_abandon();
    pa_segment_open(16384, NULL);
    pa_sampler_after_fork();

    const bool inherited = site(1)->live_bytes == CERTAIN && site(1)->depth == 1;

    for (uint64_t i = 0; i < 3 * 4096; i++)
        forget((i / 4096 << 20) + i % 4096);

    const bool emptied =
        site(1)->live_bytes + site(2)->live_bytes == 0 && pa_samples_by_address.count == 0;

    pa_segment_close();
    return inherited && emptied;
}

START_TEST(threads_and_forks_lose_nothing)
{
    pthread_t threads[2];
    int status;

    take(0, CERTAIN, 1);
    for (uintptr_t i = 0; i < 2; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, take_and_forget, (void *)(i + 1)), 0);
    for (int i = 0; i < 100; i++) {
        const pid_t child = fork();

        if (child == 0)
            _exit(!child_is_sound());
        ck_assert_int_eq(waitpid(child, &status, 0), child);
        ck_assert_int_eq(status, 0);
    }
    PA_POKE(stopping, true);
    for (size_t i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    ck_assert_uint_gt(site(2)->samples, 0);
    ck_assert_uint_eq(site(2)->live_bytes, 0);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("sampler");
    TCase *cases = tcase_create("sampler");
    SRunner *runner = srunner_create(suite);

    tcase_set_timeout(cases, 120);
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_loop_test(cases, gaps_are_exponential, 0, PA_COUNT_OF(intervals));
    tcase_add_loop_test(cases, weights_undo_the_odds, 0, PA_COUNT_OF(intervals));
    tcase_add_test(cases, thinning_keeps_the_totals_of_a_huge_heap);
    tcase_add_test(cases, sites_without_room_are_counted);
    tcase_add_test(cases, deep_stacks_give_way_to_callers_before_the_table_is_full);
    tcase_add_test(cases, a_block_freed_unseen_is_replaced);
    tcase_add_test(cases, a_full_table_makes_room_for_a_new_stack);
    tcase_add_test(cases, a_thread_that_samples_fast_takes_fewer_and_heavier_samples);
    tcase_add_test(cases, many_threads_take_fewer_samples_each_than_one_alone);
    tcase_add_test(cases, a_scribbled_segment_is_never_read);
    tcase_add_test(cases, a_late_start_takes_no_plugin_for_permanent);
    tcase_add_test(cases, modules_are_found_while_others_come_and_go_and_after_a_fork);
    tcase_add_test(cases, threads_and_forks_lose_nothing);
    suite_add_tcase(suite, cases);
    srunner_run_all(runner, CK_ENV);

    const int failures = srunner_ntests_failed(runner);

    srunner_free(runner);
    return failures != 0;
}
