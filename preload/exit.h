/* The end of a process. */
#ifndef PYARENA_PRELOAD_EXIT_H
#define PYARENA_PRELOAD_EXIT_H

/* Start-up only, before any other library can register a handler. */
void pa_exit_register(void);

#endif
