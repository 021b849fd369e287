/* A plug-in loaded with RTLD_DEEPBIND binds free to libc's, yet gets our blocks from strdup and
 * from its host. So libc's symbol table, in this process's memory, is made to name our functions.
 */
#ifndef PYARENA_PRELOAD_DEEPBIND_H
#define PYARENA_PRELOAD_DEEPBIND_H

/* Start-up only. Does nothing unless this library is the process's malloc, or if it is refused. */
void pa_deepbind_redirect(void);

#endif
