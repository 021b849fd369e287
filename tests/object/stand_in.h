/* libpyarena's part, played by the process's own malloc, where a sanitizer sees every block. */
#ifndef PYARENA_TESTS_OBJECT_STAND_IN_H
#define PYARENA_TESTS_OBJECT_STAND_IN_H

#include <stdbool.h>
#include <stddef.h>

extern size_t blocks_allocated;
extern size_t blocks_live;
extern bool out_of_memory;

#endif
