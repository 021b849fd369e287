/* Finds the libpyarena.so that belongs to this arenatop. */
#ifndef ARENATOP_BASE_LIBRARY_H
#define ARENATOP_BASE_LIBRARY_H

#include <limits.h>
#include <stdbool.h>

#include "base/message.h"

/* Gives an absolute path that LD_PRELOAD can hold: $PYARENA_LIBRARY if that is set, or else the
 * library of this build tree or installation, even if the installation has been moved. */
bool library_find(char path[PATH_MAX], struct problem *problem);

#endif
