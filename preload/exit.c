#include "exit.h"

#include <stdlib.h>
#include <unistd.h>

#include "export.h"
#include "heap/lifecycle.h"
#include "libc.h"
#include "report/report.h"
#include "telemetry/segment.h"
#include "util/settings.h"

/* How glibc runs C++'s thread_local destructors, which exit does before any exit handler. */
int __cxa_thread_atexit_impl(void (*destructor)(void *), void *object, void *library);

static void as_exit_begins(void *ignored)
{
    (void)ignored;
    pa_report_keep_stream();
}

static void as_exit_ends(int status, void *ignored)
{
    (void)status;
    (void)ignored;
    /* What glibc keeps for itself is no leak of the program's. Another thread might still use it.
     */
    if (pa_settings.exact && pa_libc.free_own_memory != NULL && pa_segment_has_one_thread())
        pa_libc.free_own_memory();
    /* This only flushes, as exit is about to. The program's output comes before the report. */
    if (pa_settings.report == PA_REPORT_STDOUT)
        pa_libc.fcloseall();
    pa_at_exit();
}

void pa_exit_register(void)
{
    /* Unlike atexit's handlers, this one does not run early, with the library's destructors. */
    on_exit(as_exit_ends, NULL);
    if (pa_settings.report != PA_REPORT_NONE)
        __cxa_thread_atexit_impl(as_exit_begins, NULL, &pa_libc);
}

/* A run must tell this end from an exec of a program that takes no preload. */
PA_EXPORT void _exit(int status)
{
    pa_glibc_bind();
    if (pa_settings_are_of_a_run())
        pa_at_any_exit();
    pa_libc._exit(status);
    __builtin_unreachable();
}

PA_EXPORT void _Exit(int status) __attribute__((alias("_exit")));
