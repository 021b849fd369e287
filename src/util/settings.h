/* The PYARENA_ environment variables. */
#ifndef PYARENA_UTIL_SETTINGS_H
#define PYARENA_UTIL_SETTINGS_H

#include <limits.h>

#include "os/compiler.h"

enum { PA_MAX_STACK_DEPTH = 64 };

enum pa_report_target { PA_REPORT_NONE, PA_REPORT_STDERR, PA_REPORT_STDOUT, PA_REPORT_FILE };

/* Written at start-up, and only read afterwards. */
struct pa_settings {
    bool stats;
    bool huge_pages;
    bool debug;
    bool exact;
    bool deepbind;
    bool mappings;
    bool sample_was_set;
    bool stacks_were_set;
    enum pa_report_target report;
    uint64_t sample_interval;
    uint64_t stack_depth;
    uint64_t keep_pid;
    /* Absolute, since the program may change directory. An empty `directory` is the default. */
    char directory[PATH_MAX];
    char run_directory[PATH_MAX];
    char report_path[PATH_MAX];
};

extern PA_HIDDEN struct pa_settings pa_settings;

/* Whether every call must take a slow path. */
PA_INLINE bool pa_settings_watch_every_call(void)
{
    return pa_settings.debug || pa_settings.exact;
}

/* Whether `arenatop run` will sum this process up. */
PA_INLINE bool pa_settings_are_of_a_run(void)
{
    return pa_settings.run_directory[0] != '\0';
}

/* Sets the defaults, then whatever `environment` says. A bad value costs one line on stderr. */
void pa_settings_read(char *const *environment);

/* What follows "NAME=" in `environment`, or NULL. */
const char *pa_environment_find(char *const *environment, const char *name);

#endif
