/* Reporting the program's misuse of the object layer. */
#ifndef PYARENA_OBJECT_FATAL_H
#define PYARENA_OBJECT_FATAL_H

#include <pyarena/object.h>

#include "os/compiler.h"

/* Prints one line and aborts. `address` and `type` may be NULL. */
_Noreturn PA_COLD void pa_object_fatal(const char *what, const void *address,
                                       const pyarena_type *type);

#endif
