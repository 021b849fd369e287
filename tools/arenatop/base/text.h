/* Turns bytes that somebody else chose into text. */
#ifndef ARENATOP_BASE_TEXT_H
#define ARENATOP_BASE_TEXT_H

#include <stddef.h>
#include <stdint.h>

/* Decodes the character at `text`, of which `size` bytes (at least one) may be read, and returns
 * its length. Malformed UTF-8 gives '?' and a length of one. */
size_t text_decode(const char *text, size_t size, uint32_t *character);

/* Copies `raw`, up to its first NUL or `raw_size`, as valid UTF-8 that cannot steer a terminal:
 * controls, direction overrides and malformed bytes become '?'. Cuts only between characters. */
void text_clean(char *clean, size_t clean_size, const char *raw, size_t raw_size);

/* The letters to add, drop, change or swap to turn one word into another, whatever their case. */
size_t text_distance(const char *a, const char *b);

/* How much of an ASCII sentence goes on a line of `width` (at least 1), breaking at a space. */
size_t text_wrap(const char *text, size_t width);

#endif
