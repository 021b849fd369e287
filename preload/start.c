/* Start-up. The library is linked to be initialised first, before libc even: so that it serves
 * every other library's constructors, its fork handler runs first in a child, and its exit handler
 * last. */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

#include "deepbind.h"
#include "exit.h"
#include "heap/lifecycle.h"
#include "imports.h"
#include "libc.h"
#include "operators.h"
#include "os/memory.h"
#include "sampler/sampler.h"
#include "symbols.h"
#include "telemetry/segment.h"
#include "util/random.h"
#include "util/settings.h"
#include "util/text.h"

static uint64_t random_seed(void)
{
    uint64_t words[2] = {0, 0};
    const void *bytes = (const void *)getauxval(AT_RANDOM);

    if (bytes != NULL)
        memcpy(words, bytes, sizeof words);
    /* glibc's stack and pointer guards are these very words. Folded into one, they give away
     * neither. */
    return pa_random_next(&words[0]) + words[1];
}

static void after_fork_in_child(void)
{
    const int saved_errno = errno;

    pa_after_fork_in_child();
    errno = saved_errno;
}

static void ask_for_the_portable_build(void)
{
    char bytes[128];
    struct pa_text line = pa_text_over(bytes, sizeof bytes);

    pa_text_add(&line, "pyarena: off, since a glibc before 2.34 needs the portable libpyarena.so");
    pa_text_complain(&line);
}

__attribute__((constructor)) static void start(int argc __attribute__((unused)), char **argv,
                                               char **environment)
{
    static const char *const own_name = "pyarena_malloc";
    static const char *const libc_name = "malloc";
    const int saved_errno = errno;

    pa_glibc_bind();
    /* An earlier copy of the library gets every call, and must get the range and the segment. */
    if (pa_libc.has_sanitizer || pa_symbols_are_preempted(&own_name, 1))
        return;
    if (!pa_imports_are_whole()) {
        ask_for_the_portable_build();
        return;
    }
    pa_page_size = getauxval(AT_PAGESZ);
    if (pa_start(argv, getauxval(AT_SECURE) ? NULL : environment, random_seed())) {
        pa_operators_init();
        if (pa_settings.deepbind)
            pa_deepbind_redirect();
        pthread_atfork(NULL, NULL, after_fork_in_child);
        pa_exit_register();
        if (pa_symbols_are_preempted(&libc_name, 1))
            pa_segment_raise_flag(PA_SEGMENT_BYPASSED);
        pa_sampler_start(getauxval(AT_SECURE) ? NULL : environment);
    }
    errno = saved_errno;
}
