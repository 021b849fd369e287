#include "util/misuse.h"

#include <stdlib.h>

#include "util/text.h"

void pa_misuse(const char *what, const void *address, size_t block_size)
{
    char bytes[160];
    struct pa_text line = pa_text_over(bytes, sizeof bytes);

    pa_text_add(&line, "pyarena: ");
    pa_text_add(&line, what);
    pa_text_add(&line, ": ");
    pa_text_add_address(&line, address);
    if (block_size == PA_MISUSE_LARGE) {
        pa_text_add(&line, " (large block)");
    } else if (block_size == PA_MISUSE_NO_CLASS) {
        pa_text_add(&line, " (no size class)");
    } else {
        pa_text_add(&line, " (size class ");
        pa_text_add_number(&line, block_size);
        pa_text_add(&line, ")");
    }
    pa_text_complain(&line);
    abort();
}

void pa_misuse_after_free(const void *address, size_t block_size)
{
    pa_misuse("corrupted free block, written after free", address, block_size);
}

void pa_assertion_failed(const char *file, unsigned line, const char *condition)
{
    char bytes[256];
    struct pa_text text = pa_text_over(bytes, sizeof bytes);

    pa_text_add(&text, "pyarena: ");
    pa_text_add(&text, file);
    pa_text_add_char(&text, ':');
    pa_text_add_number(&text, line);
    pa_text_add(&text, ": assertion failed: ");
    pa_text_add(&text, condition);
    pa_text_complain(&text);
    /* Not abort, which a test of misuse would take for success. */
    __builtin_trap();
}
