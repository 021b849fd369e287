/* Noticing that the program is about to filter its own system calls. Removing the segment at exit,
 * or making one in a child, could then get it killed. */
#include <stdarg.h>
#include <sys/prctl.h>

#include "export.h"
#include "libc.h"
#include "telemetry/segment.h"

PA_EXPORT int prctl(int option, ...)
{
    unsigned long values[4];
    va_list arguments;

    va_start(arguments, option);
    for (size_t i = 0; i < PA_COUNT_OF(values); i++)
        values[i] = va_arg(arguments, unsigned long);
    va_end(arguments);
    /* An unprivileged program needs the second before it can use the seccomp call itself. */
    if (option == PR_SET_SECCOMP || option == PR_SET_NO_NEW_PRIVS)
        pa_segment_note_sandbox();
    pa_glibc_bind();
    return pa_libc.prctl(option, values[0], values[1], values[2], values[3]);
}
