/* lifetime SHAPE SECONDS SEED: leaves the segment of a program that has run so long, by driving the
 * sampler with a made-up clock. A shape is laid out on the last 50 parts of the time, each of
 * SECONDS / 50 but for "late", where they are seconds. Whatever leaks gains 1 MiB in each part. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "os/clock.h"
#include "os/loader.h"
#include "os/memory.h"
#include "os/region.h"
#include "sampler/sampler.h"
#include "telemetry/segment.h"
#include "util/random.h"
#include "util/settings.h"

/* Blocks come a unit at a time, of which one in UNITS_PER_SAMPLE is sampled. */
enum { TICKS_PER_PART = 16, UNIT = 65536, UNITS_PER_MIB = 16, UNITS_PER_SAMPLE = 8, SET = 960 };

static uint64_t now = PA_SECOND;
static uint64_t random_state;
static uintptr_t next_address = 4096;
static void *set[SET];

static int fake_clock(clockid_t clock, struct timespec *time)
{
    *time = (struct timespec){(time_t)(now / PA_SECOND), (long)(now % PA_SECOND)};
    return 0;
}

static void *allocate(size_t size, bool sampled)
{
    void *block = (void *)(next_address += 4096);

    if (sampled)
        pa_sampler_take(block, size, PA_SITE_LARGE, (void *)16);
    return block;
}

static void *unit(void)
{
    return allocate(64, pa_random_next(&random_state) % UNITS_PER_SAMPLE == 0);
}

static void keep(int units)
{
    while (units-- > 0)
        unit();
}

static void replace(size_t slot)
{
    pa_sampler_forget(set[slot % SET]);
    set[slot % SET] = unit();
}

static void cycle(int tick)
{
    for (int i = 0; i < 7; i++)
        set[tick % 128 * 7 + i] = unit();
    for (size_t i = 0; tick % 128 == 127 && i < SET; i++)
        pa_sampler_forget(set[i]);
}

static void double_when_full(int tick)
{
    if (tick >= TICKS_PER_PART && (tick & (tick - 1)) == 0) {
        void *old = set[0];

        set[0] = allocate((size_t)tick * UNIT * 3 / 2, true);
        pa_sampler_forget(old);
    }
}

static void play(const char *shape, int tick)
{
    if (strstr(shape, "steady") != NULL ||
        (strstr(shape, "late") != NULL && tick >= 20 * TICKS_PER_PART))
        keep(1);
    if (strstr(shape, "steps") != NULL && tick % (15 * TICKS_PER_PART) == 2 * TICKS_PER_PART)
        keep(15 * UNITS_PER_MIB);
    if (strstr(shape, "cycle") != NULL)
        cycle(tick);
    if (strstr(shape, "doubling") != NULL)
        double_when_full(tick);
    if ((strstr(shape, "start") != NULL && tick < 8) ||
        (strstr(shape, "once") != NULL && tick / 8 == 80))
        keep(SET / 8);
    if (strstr(shape, "ramp") != NULL && tick / 160 == 1)
        keep(6);
    for (int i = 0; strstr(shape, "queue") != NULL && i < 6; i++)
        replace((size_t)tick * 6 + (size_t)i);
    for (int i = 0; strstr(shape, "random") != NULL && i < (tick == 0 ? 8 * SET : 4); i++)
        replace(pa_random_next(&random_state));
}

int main(int argc, char **argv, char **environment)
{
    const bool is_late = strstr(argv[1], "late") != NULL;
    const uint64_t life = strtoull(argv[2], NULL, 10) * PA_SECOND;
    const uint64_t part = is_late ? PA_SECOND : life / 50;

    random_state = strtoull(argv[3], NULL, 10);
    pa_page_size = (size_t)getpagesize();
    pa_clock_source = fake_clock;
    pa_settings_read(environment);
    pa_loader_init();
    pa_zone_init(0);
    pa_segment_init(argv);
    pa_sampler_init();
    pa_segment_open(16384, NULL);
    /* An old site of a service has long held something. */
    keep(is_late ? SET : 0);
    now += life - 50 * part;
    for (int tick = 0; tick < 50 * TICKS_PER_PART; tick++, now += part / TICKS_PER_PART)
        play(argv[1], tick);
    pa_segment->active_ns = pa_segment_time(now);
    _exit(!pa_segment_exists());
}
