#include "sampler/line_table.h"

/* Pairs: how far the next line's code starts, and how far that line is. */
static int64_t line_in_3_9(const struct pa_line_table *table, int64_t offset)
{
    int64_t line = table->first_line;

    for (size_t i = 0; i + 1 < table->size && (offset -= table->bytes[i]) >= 0; i += 2)
        line += (int8_t)table->bytes[i + 1];
    return line;
}

/* Pairs: the length of a range of code, and how far its line is. */
static int64_t line_in_3_10(const struct pa_line_table *table, int64_t offset)
{
    int64_t line = table->first_line;

    for (size_t i = 0; i + 1 < table->size; i += 2) {
        const bool has_line = (int8_t)table->bytes[i + 1] != INT8_MIN;

        line += has_line ? (int8_t)table->bytes[i + 1] : 0;
        if ((offset -= table->bytes[i]) < 0)
            return has_line ? line : 0;
    }
    return 0;
}

/* Six bits to a byte, the lowest first, with the sign in the lowest of all. */
static int64_t signed_number(const struct pa_line_table *table, size_t place)
{
    int64_t value = 0;

    for (unsigned shift = 0; place < table->size && shift < 36; shift += 6) {
        value |= (int64_t)(table->bytes[place] & 63) << shift;
        if ((table->bytes[place++] & 64) == 0)
            break;
    }
    return value & 1 ? -(value >> 1) : value >> 1;
}

/* Only an entry's first byte has the top bit. It holds a form, and the range's instructions. */
static int64_t line_since_3_11(const struct pa_line_table *table, int64_t offset)
{
    enum { SAME_LINE = 10, NO_COLUMNS = 13, NO_LINE = 15 };
    int64_t line = table->first_line;

    for (size_t i = 0; i < table->size; i++) {
        const int form = table->bytes[i] >> 3 & 15;

        if (table->bytes[i] < 0x80)
            continue;
        if (form >= SAME_LINE && form != NO_LINE)
            line += form < NO_COLUMNS ? form - SAME_LINE : signed_number(table, i + 1);
        if ((offset -= (int64_t)2 * ((table->bytes[i] & 7) + 1)) < 0)
            return form != NO_LINE ? line : 0;
    }
    return 0;
}

uint32_t pa_line_at(const struct pa_line_table *table, int64_t offset)
{
    const int64_t line = offset < 0           ? table->first_line
                         : table->minor == 9  ? line_in_3_9(table, offset)
                         : table->minor == 10 ? line_in_3_10(table, offset)
                                              : line_since_3_11(table, offset);

    return line > 0 && line <= INT32_MAX ? (uint32_t)line : 0;
}
