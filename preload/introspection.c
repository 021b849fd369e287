/* glibc's functions for looking at the heap and steering it, made to cover the arenas too. */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "export.h"
#include "heap/allocate.h"
#include "heap/lifecycle.h"
#include "heap/trim.h"
#include "large/sweep.h"
#include "large/tuning.h"
#include "libc.h"
#include "report/account.h"
#include "report/report.h"

PA_EXPORT int malloc_trim(size_t pad)
{
    return pa_trim(pad);
}

PA_EXPORT int mallopt(int parameter, int value)
{
    (void)pa_is_ready();
    return pa_tuning_mallopt(parameter, value);
}

static struct mallinfo2 ask_glibc(void)
{
    if (pa_libc.mallinfo2 != NULL)
        return pa_libc.mallinfo2();

    const struct mallinfo info = pa_libc.mallinfo();

    return (struct mallinfo2){
        .arena = (unsigned)info.arena,
        .ordblks = (unsigned)info.ordblks,
        .smblks = (unsigned)info.smblks,
        .hblks = (unsigned)info.hblks,
        .hblkhd = (unsigned)info.hblkhd,
        .usmblks = (unsigned)info.usmblks,
        .fsmblks = (unsigned)info.fsmblks,
        .uordblks = (unsigned)info.uordblks,
        .fordblks = (unsigned)info.fordblks,
        .keepcost = (unsigned)info.keepcost,
    };
}

static struct mallinfo2 both_allocators(void)
{
    const bool ready = pa_is_ready();
    struct mallinfo2 info = ask_glibc();
    struct pa_account account;

    if (!ready)
        return info;
    pa_account_take(&account);

    const size_t resident = account.bytes.total - account.bytes.released;
    const size_t cached =
        PA_MIN(account.record.large_cached_bytes + pa_sweep_borrowed_bytes(), info.uordblks);

    info.arena += resident;
    info.uordblks += account.bytes.live - cached;
    info.fordblks += resident - account.bytes.live + cached;
    info.keepcost += account.bytes.empty_pools;
    return info;
}

PA_EXPORT struct mallinfo2 mallinfo2(void)
{
    return both_allocators();
}

/* The fields wrap round, as glibc's do. */
PA_EXPORT struct mallinfo mallinfo(void)
{
    const struct mallinfo2 info = both_allocators();

    return (struct mallinfo){
        .arena = (int)info.arena,
        .ordblks = (int)info.ordblks,
        .smblks = (int)info.smblks,
        .hblks = (int)info.hblks,
        .hblkhd = (int)info.hblkhd,
        .usmblks = (int)info.usmblks,
        .fsmblks = (int)info.fsmblks,
        .uordblks = (int)info.uordblks,
        .fordblks = (int)info.fordblks,
        .keepcost = (int)info.keepcost,
    };
}

PA_EXPORT void malloc_stats(void)
{
    const bool ready = pa_is_ready();

    pa_libc.malloc_stats();
    if (!ready)
        return;
    pa_report_write(STDERR_FILENO);

    const struct mallinfo2 info = both_allocators();

    /* In glibc's form, for tools that take the last total in this text. */
    fprintf(stderr, "Total (incl. pyarena):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
            info.arena + info.hblkhd, info.uordblks + info.hblkhd);
}
