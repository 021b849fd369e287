/* The program's callbacks for the start and stop of a collection. */
#ifndef PYARENA_OBJECT_CALLBACKS_H
#define PYARENA_OBJECT_CALLBACKS_H

#include <pyarena/object.h>

/* Never re-entered, since collections are not. */
void pa_callbacks_run(pyarena_gc_phase phase, int generation, size_t collected);

#endif
