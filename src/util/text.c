#include "util/text.h"

#include <unistd.h>

#include "os/file.h"

struct pa_text pa_text_over(char *bytes, size_t capacity)
{
    bytes[0] = '\0';
    return (struct pa_text){.bytes = bytes, .capacity = capacity};
}

void pa_text_add_char(struct pa_text *text, char character)
{
    if (text->length + 1 == text->capacity) {
        text->overflowed = true;
        return;
    }
    text->bytes[text->length++] = character;
    text->bytes[text->length] = '\0';
}

void pa_text_add(struct pa_text *text, const char *string)
{
    while (*string != '\0')
        pa_text_add_char(text, *string++);
}

void pa_text_add_printable(struct pa_text *text, const char *string, size_t most)
{
    for (size_t i = 0; i < most && string[i] != '\0'; i++) {
        if ((unsigned char)string[i] < ' ' || string[i] == '\177')
            pa_text_add_char(text, '?');
        else
            pa_text_add_char(text, string[i]);
    }
}

static void add_digits(struct pa_text *text, uint64_t number, unsigned radix, size_t width)
{
    char reversed[20];
    size_t count = 0;

    do {
        reversed[count++] = "0123456789abcdef"[number % radix];
        number /= radix;
    } while (number != 0);
    for (; width > count; width--)
        pa_text_add_char(text, ' ');
    while (count > 0)
        pa_text_add_char(text, reversed[--count]);
}

void pa_text_add_number(struct pa_text *text, uint64_t number)
{
    add_digits(text, number, 10, 0);
}

void pa_text_add_column(struct pa_text *text, uint64_t number, size_t width)
{
    pa_text_add_char(text, ' ');
    add_digits(text, number, 10, width - 1);
}

void pa_text_add_address(struct pa_text *text, const void *address)
{
    pa_text_add(text, "0x");
    add_digits(text, (uintptr_t)address, 16, 0);
}

uint64_t pa_text_take_number(const char **cursor)
{
    uint64_t number = 0;

    for (; **cursor >= '0' && **cursor <= '9'; ++*cursor)
        number = number * 10 + (uint64_t)(**cursor - '0');
    return number;
}

void pa_text_complain(struct pa_text *text)
{
    /* The terminator's byte is always there to take the newline. */
    text->bytes[text->length] = '\n';
    pa_file_write(STDERR_FILENO, text->bytes, text->length + 1);
    text->bytes[text->length] = '\0';
}
