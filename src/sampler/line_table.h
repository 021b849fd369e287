/* CPython's tables from a position in bytecode to a line. */
#ifndef PYARENA_SAMPLER_LINE_TABLE_H
#define PYARENA_SAMPLER_LINE_TABLE_H

#include "os/compiler.h"

struct pa_line_table {
    unsigned minor; /* The version, which decides the format. */
    const uint8_t *bytes;
    size_t size;
    int32_t first_line;
};

/* The line of the instruction that is `offset` bytes into the bytecode, or 0 if it has none. */
uint32_t pa_line_at(const struct pa_line_table *table, int64_t offset);

#endif
