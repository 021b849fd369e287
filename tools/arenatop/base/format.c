#include "base/format.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/buffer.h"

/* Three significant digits, for a value of at least one. */
static int decimals_for(double value)
{
    return value < 9.995 ? 2 : value < 99.95 ? 1 : 0;
}

static struct figure signed_bytes(const char *sign, double bytes, const char *suffix)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    struct figure figure;
    size_t unit = 0;

    for (; bytes >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1024;
    snprintf(figure.text, sizeof figure.text, "%s%.*f %s%s", sign, unit ? decimals_for(bytes) : 0,
             bytes, units[unit], suffix);
    return figure;
}

struct figure format_bytes(uint64_t bytes)
{
    return signed_bytes("", (double)bytes, "");
}

struct figure format_byte_rate(double per_second)
{
    if (fabs(per_second) < 0.5)
        return (struct figure){"0"};
    return signed_bytes(per_second < 0 ? "-" : "+", fabs(per_second), "/s");
}

struct figure format_count(uint64_t count)
{
    struct figure figure = {""};
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    char *next = figure.text;

    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *next++ = ',';
        *next++ = digits[i];
    }
    return figure;
}

struct figure format_compact(double count)
{
    static const char *const units[] = {"", "k", "M", "G", "T", "P", "E"};
    struct figure figure;
    size_t unit = 0;

    for (; count >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        count /= 1000;
    int decimals = unit ? decimals_for(count) : count >= 0.05 && count < 0.95;
    snprintf(figure.text, sizeof figure.text, "%.*f%s", decimals, count, units[unit]);
    return figure;
}

struct figure format_percent(double share)
{
    struct figure figure = {"<1%"};

    if (share <= 0 || share > 0.005)
        snprintf(figure.text, sizeof figure.text, "%.0f%%", 100 * share);
    return figure;
}

struct figure format_seconds(double seconds)
{
    struct figure figure;
    const char *unit = seconds >= 0.9995 ? "s" : seconds >= 0.0009995 ? "ms" : "us";
    double value = seconds * (unit[0] == 's' ? 1 : unit[0] == 'm' ? 1e3 : 1e6);

    snprintf(figure.text, sizeof figure.text, "%.*f %s", decimals_for(value), value, unit);
    return figure;
}

struct figure format_age(double seconds)
{
    struct figure figure;
    uint32_t whole = seconds > 0 ? (uint32_t)fmin(seconds, UINT32_MAX) : 0;
    uint32_t minutes = whole / 60;
    uint32_t hours = minutes / 60;

    if (minutes == 0)
        snprintf(figure.text, sizeof figure.text, "%us", whole);
    else if (hours == 0)
        snprintf(figure.text, sizeof figure.text, "%um%02us", minutes, whole % 60);
    else if (hours < 24)
        snprintf(figure.text, sizeof figure.text, "%uh%02um", hours, minutes % 60);
    else
        snprintf(figure.text, sizeof figure.text, "%ud%02uh", hours / 24, hours % 24);
    return figure;
}
