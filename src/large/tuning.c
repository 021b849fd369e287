#include "large/tuning.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/resource.h>

#include "large/glibc.h"
#include "large/huge.h"
#include "os/lock.h"
#include "os/memory.h"
#include "telemetry/ring.h"
#include "util/reserve.h"
#include "util/settings.h"

#define GLIBC_DEFAULT (128 * PA_KIB) /* Of all three parameters. */
#define MAPPED_THRESHOLD_MAX (32 * PA_MIB)
#define SPARE_BYTES (8 * PA_MIB)
#define PAD (16 * PA_MIB)
#define PAD_FROM_LEVEL (2 * PA_MIB)

/* malloc_trim makes a system call for every free chunk, and splits huge pages. So it waits for the
 * end of a teardown, when few chunks are left, unless the heap stays mostly free for a while. */
enum { MOSTLY_FREE = 8, ALL_BUT_FREE = 64 }; /* Free bytes for each live one. */
#define PATIENCE_TIME PA_SECOND

/* `lock` guards it all. `steering`, `level`, `draining` and glibc's parameters may be read
 * without it. */
static struct {
    struct pa_lock lock;
    bool steering;
    bool may_pad;
    int64_t level;  /* Negative if blocks that were never counted have been freed. */
    size_t high;    /* The level, plus the free bytes that are worth keeping resident. */
    size_t surplus; /* Free bytes beyond those. glibc gives back only what is at its top. */
    bool draining;  /* The heap is mostly free, and has not been trimmed. */
    uint64_t draining_since; /* When a tick first found it so, or 0. */
    size_t arena_growth;
    struct pa_reserve reserve;
    size_t pad; /* These three as glibc has them. */
    size_t trim_threshold;
    size_t mapped_threshold;
} tuning;

static bool user_has_tuned(char *const *environment)
{
    static const char *const variables[] = {"MALLOC_TRIM_THRESHOLD_", "MALLOC_TOP_PAD_",
                                            "MALLOC_MMAP_THRESHOLD_", "MALLOC_MMAP_MAX_"};
    static const char *const tunables[] = {"malloc.trim_threshold", "malloc.top_pad",
                                           "malloc.mmap_threshold", "malloc.mmap_max"};
    const char *settings = pa_environment_find(environment, "GLIBC_TUNABLES");

    for (size_t i = 0; i < PA_COUNT_OF(variables); i++) {
        if (pa_environment_find(environment, variables[i]) != NULL ||
            (settings != NULL && strstr(settings, tunables[i]) != NULL))
            return true;
    }
    return false;
}

void pa_tuning_init(char *const *environment)
{
    tuning.steering = pa_chunks_are_known && !user_has_tuned(environment);
    tuning.may_pad = pa_os_limit(RLIMIT_AS) == UINT64_MAX && pa_os_limit(RLIMIT_DATA) == UINT64_MAX;
    tuning.pad = tuning.trim_threshold = tuning.mapped_threshold = GLIBC_DEFAULT;
}

static void set_parameter(int parameter, size_t value)
{
    size_t *current = parameter == M_TOP_PAD          ? &tuning.pad
                      : parameter == M_TRIM_THRESHOLD ? &tuning.trim_threshold
                                                      : &tuning.mapped_threshold;

    if (*current != value) {
        PA_POKE(*current, value);
        pa_glibc.mallopt(parameter, (int)PA_MIN(value, INT_MAX));
    }
}

size_t pa_tuning_level(void)
{
    const int64_t level = PA_PEEK(tuning.level);

    return level > 0 ? (size_t)level : 0;
}

bool pa_tuning_is_active(void)
{
    return PA_PEEK(tuning.steering) && PA_PEEK(tuning.trim_threshold) != GLIBC_DEFAULT;
}

bool pa_tuning_is_draining(void)
{
    return PA_PEEK(tuning.steering) && PA_PEEK(tuning.draining);
}

static size_t worth_keeping(void)
{
    return PA_MAX(SPARE_BYTES, 2 * tuning.mapped_threshold) + tuning.reserve.allowance;
}

static void set_thresholds(void)
{
    const bool padded =
        tuning.may_pad && pa_tuning_level() + tuning.reserve.allowance >= PAD_FROM_LEVEL;

    set_parameter(M_TOP_PAD, padded ? PAD : GLIBC_DEFAULT);
    set_parameter(M_TRIM_THRESHOLD, pa_round_up(worth_keeping() + tuning.pad, PA_MIB));
}

static int trim(size_t pad)
{
    pa_huge_withdraw();
    tuning.high = pa_tuning_level();
    tuning.surplus = 0;
    PA_POKE(tuning.draining, false);
    tuning.arena_growth = 0;
    return pa_glibc.trim(pad);
}

static void trim_unasked(void)
{
    const size_t kept = tuning.high - pa_tuning_level();
    const int saved_errno = errno;

    pa_ring_add_event(PA_EVENT_SYSTEM_TRIM, kept + tuning.surplus, 0);
    pa_reserve_note_released(&tuning.reserve, kept);
    trim(0);
    errno = saved_errno;
}

static size_t follow_level(void)
{
    const size_t level = pa_tuning_level();
    const size_t grown = pa_subtract_or_zero(level, tuning.high);

    pa_reserve_note_level(&tuning.reserve, level);
    pa_reserve_note_wanted(&tuning.reserve, grown);
    tuning.high += grown;
    tuning.surplus = pa_subtract_or_zero(tuning.surplus, grown);

    const size_t excess = pa_subtract_or_zero(tuning.high - level, worth_keeping());

    pa_reserve_note_released(&tuning.reserve, excess);
    tuning.high -= excess;
    tuning.surplus += excess;
    if (tuning.steering) {
        set_thresholds();
        PA_POKE(tuning.draining, tuning.surplus > SPARE_BYTES + MOSTLY_FREE * level);
        if (tuning.surplus > SPARE_BYTES + ALL_BUT_FREE * level)
            trim_unasked();
    }
    return grown;
}

size_t pa_tuning_settle(int64_t *drift)
{
    if (!pa_lock_try(&tuning.lock))
        return 0;
    PA_POKE(tuning.level, tuning.level + *drift);
    *drift = 0;

    const size_t grown = follow_level();

    pa_lock_release(&tuning.lock);
    return grown;
}

void pa_tuning_decay(uint64_t now)
{
    if (!pa_lock_try(&tuning.lock))
        return;
    pa_reserve_decay(&tuning.reserve, pa_tuning_level(), now);
    if (tuning.high != 0)
        follow_level();
    if (!tuning.draining || !tuning.steering)
        tuning.draining_since = 0;
    else if (tuning.draining_since == 0)
        tuning.draining_since = now;
    else if (now - tuning.draining_since >= PATIENCE_TIME)
        trim_unasked();
    pa_lock_release(&tuning.lock);
}

void pa_tuning_yield(size_t bytes)
{
    if (!pa_lock_try(&tuning.lock))
        return;

    const size_t unused = tuning.high - pa_tuning_level() + tuning.surplus;
    const bool holds_much = unused > SPARE_BYTES + pa_tuning_level() / 2;

    tuning.arena_growth = holds_much ? tuning.arena_growth + bytes : 0;
    if (tuning.steering && tuning.arena_growth > SPARE_BYTES)
        trim_unasked();
    pa_lock_release(&tuning.lock);
}

/* glibc would now serve this size from its heap, but stops adapting once any parameter is set. */
void pa_tuning_note_unmapped(size_t size)
{
    const size_t chunk = pa_round_up(size, pa_page_size);

    if (chunk > MAPPED_THRESHOLD_MAX || !pa_lock_try(&tuning.lock))
        return;
    if (tuning.steering && chunk > tuning.mapped_threshold) {
        set_parameter(M_MMAP_THRESHOLD, chunk);
        set_thresholds();
    }
    pa_lock_release(&tuning.lock);
}

static void borrow(size_t size)
{
    const int saved_errno = errno;

    pa_glibc.free(pa_glibc.malloc(size));
    errno = saved_errno;
}

void pa_tuning_grow_ahead(void)
{
    if (pa_tuning_is_active())
        borrow(GLIBC_DEFAULT - PA_KIB);
}

void pa_tuning_grow_far_ahead(void)
{
    if (PA_PEEK(tuning.pad) != PAD || !pa_lock_try(&tuning.lock))
        return;
    if (tuning.steering) {
        const size_t threshold = tuning.mapped_threshold;

        /* Or glibc would map it apart. */
        set_parameter(M_MMAP_THRESHOLD, PA_MAX(threshold, PAD));
        borrow(PAD - PA_MIB);
        set_parameter(M_MMAP_THRESHOLD, threshold);
    }
    pa_lock_release(&tuning.lock);
}

void pa_tuning_retreat(void)
{
    if (PA_PEEK(tuning.pad) != PAD || !pa_lock_try(&tuning.lock))
        return;
    if (tuning.steering)
        set_parameter(M_TOP_PAD, GLIBC_DEFAULT);
    pa_lock_release(&tuning.lock);
}

int pa_tuning_mallopt(int parameter, int value)
{
    pa_lock_acquire(&tuning.lock);
    if (tuning.steering && (parameter == M_TRIM_THRESHOLD || parameter == M_TOP_PAD ||
                            parameter == M_MMAP_THRESHOLD || parameter == M_MMAP_MAX)) {
        /* Leave the others as glibc would have had them. */
        const size_t adapted = tuning.mapped_threshold == GLIBC_DEFAULT ? 1 : 2;

        PA_POKE(tuning.steering, false);
        set_parameter(M_TOP_PAD, GLIBC_DEFAULT);
        set_parameter(M_TRIM_THRESHOLD, adapted * tuning.mapped_threshold);
    }
    pa_lock_release(&tuning.lock);
    return pa_glibc.mallopt(parameter, value);
}

int pa_tuning_trim(size_t pad)
{
    if (!pa_lock_try(&tuning.lock))
        return pa_glibc.trim(pad);
    tuning.reserve.allowance = 0;
    tuning.reserve.released = 0;

    const int result = trim(pad);

    pa_lock_release(&tuning.lock);
    return result;
}

void pa_tuning_after_fork(void)
{
    /* Half-made changes only skew a guess, so long as `high` is not below the level. */
    if (pa_lock_recover(&tuning.lock))
        tuning.high = PA_MAX(tuning.high, pa_tuning_level());
}
