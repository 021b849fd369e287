#include "base/text.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "base/number.h"

size_t text_decode(const char *text, size_t size, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;

    if (bytes[0] < 0x80) {
        *character = bytes[0];
        return 1;
    }
    *character = '?';
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8 || length > size)
        return 1;

    uint32_t value = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 1;
        value = value << 6 | (bytes[i] & 0x3fU);
    }
    if (value < smallest[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 1;
    *character = value;
    return length;
}

static bool is_harmless(uint32_t character)
{
    bool control = character < 0x20 || (character >= 0x7f && character < 0xa0);
    bool reorders = character == 0x61c || character == 0x200e || character == 0x200f ||
                    (character >= 0x2028 && character <= 0x202e) ||
                    (character >= 0x2066 && character <= 0x2069);

    return !control && !reorders;
}

void text_clean(char *clean, size_t clean_size, const char *raw, size_t raw_size)
{
    size_t used = 0;

    raw_size = strnlen(raw, raw_size);
    for (size_t at = 0; at < raw_size;) {
        uint32_t character;
        size_t length = text_decode(raw + at, raw_size - at, &character);
        bool keep = character != '?' && is_harmless(character);
        size_t kept = keep ? length : 1;

        if (used + kept >= clean_size)
            break;
        memcpy(clean + used, keep ? raw + at : "?", kept);
        used += kept;
        at += length;
    }
    clean[used] = '\0';
}

static bool are_alike(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

size_t text_distance(const char *a, const char *b)
{
    enum { LONGEST = 24 };
    const size_t rows = strlen(a);
    const size_t columns = strlen(b);
    size_t costs[LONGEST + 1][LONGEST + 1] = {{0}};

    if (rows > LONGEST || columns > LONGEST)
        return larger(rows, columns);
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            size_t cost = i + j;

            if (i > 0 && j > 0)
                cost = smaller(smaller(costs[i - 1][j], costs[i][j - 1]) + 1,
                               costs[i - 1][j - 1] + !are_alike(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && are_alike(a[i - 1], b[j - 2]) && are_alike(a[i - 2], b[j - 1]))
                cost = smaller(cost, costs[i - 2][j - 2] + 1);
            costs[i][j] = cost;
        }
    }
    return costs[rows][columns];
}

size_t text_wrap(const char *text, size_t width)
{
    size_t length = strnlen(text, width + 1);

    if (length <= width)
        return length;
    const char *space = memrchr(text, ' ', length);
    return space != NULL && space != text ? (size_t)(space - text) : width;
}
