/* Building text without stdio, which allocates. What does not fit is cut off. */
#ifndef PYARENA_UTIL_TEXT_H
#define PYARENA_UTIL_TEXT_H

#include "os/compiler.h"

/* length < capacity, and bytes[length] is NUL. */
struct pa_text {
    char *bytes;
    size_t capacity;
    size_t length;
    bool overflowed;
};

struct pa_text pa_text_over(char *bytes, size_t capacity);
void pa_text_add_char(struct pa_text *text, char character);
void pa_text_add(struct pa_text *text, const char *string);
/* For text from outside: control characters become '?', so a line stays one line. */
void pa_text_add_printable(struct pa_text *text, const char *string, size_t most);
void pa_text_add_number(struct pa_text *text, uint64_t number);
/* Right-aligned in `width` columns, after at least one space. */
void pa_text_add_column(struct pa_text *text, uint64_t number, size_t width);
void pa_text_add_address(struct pa_text *text, const void *address);

/* Reads the decimal digits at `*cursor`, if any, and moves it past them. */
uint64_t pa_text_take_number(const char **cursor);

/* Ends the line and writes it to standard error in one piece. */
void pa_text_complain(struct pa_text *text);

#endif
