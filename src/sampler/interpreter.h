/* Finding CPython in the process, and knowing its build. The sampler's lock guards it. */
#ifndef PYARENA_SAMPLER_INTERPRETER_H
#define PYARENA_SAMPLER_INTERPRETER_H

#include "os/dynamic.h"

/* Offsets in bytes, from CPython's headers. Those within an object leave out `header`, by which a
 * free-threaded build's objects are longer. A field that a version lacks is 0. */
struct pa_python_build {
    uint8_t minor;
    uint8_t header;
    uint8_t top;          /* In a thread's state: its frame, or in 3.11 and 3.12 its cframe. */
    uint8_t cframe_frame; /* In a cframe. */
    uint8_t previous;     /* These five are in a frame. */
    uint8_t code;
    uint8_t position;
    uint8_t owner;
    uint8_t copy_index; /* Which thread's copy of the bytecode it runs. */
    uint8_t file;       /* These six are in a code object. */
    uint8_t name;       /* The qualified one, where there is one. */
    uint8_t first_line;
    uint8_t line_table;
    uint8_t first_traceable;
    uint8_t bytecode;
    uint8_t ascii_text; /* These three are of a string. */
    uint8_t wide_text;
    uint8_t kind_shift; /* In its state: three bits of kind, then "compact", then "ASCII". */
};

struct pa_interpreter {
    struct pa_python_build build;
    void *(*thread_state)(void);
    int (*is_finalizing)(void);
    uintptr_t code_type;
    uintptr_t evaluator; /* The function that runs bytecode. */
    size_t evaluator_size;
    uintptr_t start; /* Of its module, under PYARENA_EXACT; otherwise both are 0. */
    size_t size;
};

/* Start-up only: looks in every module. */
void pa_interpreter_seek(void);

/* For a module that has come later. */
void pa_interpreter_seek_in(const struct link_map *module);

/* NULL unless a CPython of a known build is loaded. */
const struct pa_interpreter *pa_interpreter(void);

/* Tells readers of the segment what has been found. */
void pa_interpreter_publish(void);

#endif
