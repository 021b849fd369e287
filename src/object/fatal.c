#include "object/fatal.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void pa_object_fatal(const char *what, const void *address, const pyarena_type *type)
{
    if (type != NULL && type->name != NULL)
        dprintf(STDERR_FILENO, "pyarena: %s: %p (type %s)\n", what, address, type->name);
    else if (address != NULL)
        dprintf(STDERR_FILENO, "pyarena: %s: %p\n", what, address);
    else
        dprintf(STDERR_FILENO, "pyarena: %s\n", what);
    abort();
}
