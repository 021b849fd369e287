#include "heap/trim.h"

#include "heap/lifecycle.h"
#include "policy/policy.h"
#include "telemetry/segment.h"
#include "thread/registry.h"

/* Relaxed: these publish nothing. Whoever changes `request` answers it. */
static uint64_t last_trim;
static uint64_t next_answer;
static uint32_t request;

bool pa_trim(size_t pad)
{
    if (!pa_is_ready())
        return pa_glibc.trim(pad) != 0;
    PA_POKE(last_trim, pa_clock_now());
    if (pa_thread_heap != &pa_no_heap)
        pa_cache_flush(&pa_thread_heap->cache, 0);
    pa_registry_flush_unowned();
    return pa_policy_trim(pad);
}

uint64_t pa_trim_time(void)
{
    return PA_PEEK(last_trim);
}

/* The value means nothing but by its change, and however often it changes, trims are rationed. */
void pa_trim_if_asked(uint64_t now)
{
    const uint32_t asked = PA_PEEK(pa_segment->trim_asked);
    uint32_t known = PA_PEEK(request);

    if (PA_LIKELY(asked == known) || now < PA_PEEK(next_answer) ||
        !__atomic_compare_exchange_n(&request, &known, asked, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return;
    PA_POKE(next_answer, UINT64_MAX);
    pa_trim(0);

    const uint64_t end = pa_clock_now();

    PA_POKE(next_answer, end + PA_MAX(PA_TRIM_INTERVAL, PA_WORK_PER_TRIM * (end - now)));
    PA_POKE(pa_segment->trim_answered, asked);
}

void pa_trim_after_fork(void)
{
    next_answer = 0;
    request = 0;
}
