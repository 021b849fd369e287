#include "large/tuning.h"

#include <limits.h>
#include <string.h>

#include "large/glibc.h"
#include "os/lock.h"
#include "telemetry/segment.h"
#include "util/settings.h"

/* `lock` guards it all, but any field may be read without it. */
static struct {
    struct pa_lock lock;
    bool ours;
    size_t trim_threshold;
    size_t mapped_threshold;
    size_t adapted_threshold; /* What glibc would have made that. It is only a hint. */
} tuning = {.trim_threshold = PA_GLIBC_THRESHOLD,
            .mapped_threshold = PA_GLIBC_THRESHOLD,
            .adapted_threshold = PA_GLIBC_THRESHOLD};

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
    if (user_has_tuned(environment))
        pa_segment_raise_flag(PA_SEGMENT_USER_TUNED);
    else
        tuning.ours = pa_chunks_are_known;
}

bool pa_tuning_is_ours(void)
{
    return PA_PEEK(tuning.ours);
}

static void set_parameter(int parameter, size_t value)
{
    size_t *const current =
        parameter == M_TRIM_THRESHOLD ? &tuning.trim_threshold : &tuning.mapped_threshold;

    if (value == PA_PEEK(*current) || !pa_tuning_is_ours())
        return;
    pa_lock_acquire(&tuning.lock);
    if (tuning.ours) {
        PA_POKE(*current, value);
        pa_glibc.mallopt(parameter, (int)PA_MIN(value, INT_MAX));
    }
    pa_lock_release(&tuning.lock);
}

void pa_tuning_set_trim_threshold(size_t bytes)
{
    set_parameter(M_TRIM_THRESHOLD, bytes);
}

/* glibc would now serve this size from its heap, but stops adapting once any parameter is set. */
void pa_tuning_note_unmapped(size_t size)
{
    const size_t chunk = pa_round_up(size, pa_page_size);

    if (chunk > PA_PEEK(tuning.adapted_threshold) && chunk <= PA_GLIBC_MAPPED_THRESHOLD_MAX)
        PA_POKE(tuning.adapted_threshold, chunk);
}

size_t pa_tuning_limit_mapped_threshold(size_t most)
{
    const size_t adapted = PA_PEEK(tuning.adapted_threshold);

    set_parameter(M_MMAP_THRESHOLD, PA_MIN(adapted, most));
    return PA_MIN(adapted, most);
}

int pa_tuning_mallopt(int parameter, int value)
{
    if (parameter == M_TRIM_THRESHOLD || parameter == M_TOP_PAD || parameter == M_MMAP_THRESHOLD ||
        parameter == M_MMAP_MAX) {
        pa_lock_acquire(&tuning.lock);
        /* Leave the trim threshold as glibc would have had it. */
        if (tuning.ours)
            pa_glibc.mallopt(M_TRIM_THRESHOLD,
                             (int)tuning.mapped_threshold *
                                 (tuning.mapped_threshold == PA_GLIBC_THRESHOLD ? 1 : 2));
        PA_POKE(tuning.ours, false);
        pa_lock_release(&tuning.lock);
        pa_segment_raise_flag(PA_SEGMENT_USER_TUNED);
    }
    return pa_glibc.mallopt(parameter, value);
}

void pa_tuning_after_fork(void)
{
    pa_lock_recover(&tuning.lock);
}
