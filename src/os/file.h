/* Files, for start-up, the fork handler, exit and fatal errors. Allocation itself uses none. */
#ifndef PYARENA_OS_FILE_H
#define PYARENA_OS_FILE_H

#include "os/compiler.h"

/* Returns a descriptor that closes on exec, or a negated error number. */
int pa_file_open(int directory, const char *path, int flags, unsigned mode);
void pa_file_close(int descriptor);
bool pa_file_remove(int directory, const char *path);
bool pa_file_write(int descriptor, const char *bytes, size_t size);

/* Takes a write lock that lasts as long as the descriptor, or any mapping made through it. */
bool pa_file_lock(int descriptor);

/* True also when it cannot be told. */
bool pa_file_is_locked(int descriptor);

#endif
