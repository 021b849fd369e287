#include "base/options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/message.h"

bool option_count(const char *command, const char *text, uint64_t *count)
{
    char *end;

    errno = 0;
    *count = strtoull(text, &end, 10);
    if (isdigit((unsigned char)*text) && *end == '\0' && errno == 0)
        return true;
    complain_usage(command, "the count must be a whole number, not '%s'", text);
    return false;
}

bool duration_parse(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"ms", 1e-3}, {"min", 60}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
    const char *next = text;

    *seconds = 0;
    do {
        char *end;
        const double amount = strtod(next, &end);
        size_t unit = 0;

        if (end == next || !(amount >= 0 && amount < 1e9))
            return false;
        if (next == text && *end == '\0') {
            *seconds = amount;
            return true;
        }
        while (unit < COUNT_OF(units) &&
               strncmp(end, units[unit].name, strlen(units[unit].name)) != 0)
            unit++;
        if (unit == COUNT_OF(units))
            return false;
        *seconds += amount * units[unit].seconds;
        next = end + strlen(units[unit].name);
    } while (*next != '\0');
    return true;
}

bool option_delay(const char *command, const char *text, uint64_t *nanoseconds)
{
    double seconds;

    if (duration_parse(text, &seconds) && seconds >= 0.01 && seconds <= 86400) {
        *nanoseconds = (uint64_t)(seconds * (double)SECOND_NS);
        return true;
    }
    complain_usage(command, "the time must be like 2, 500ms or 1m, from 10ms to 1d, not '%s'",
                   text);
    return false;
}

bool size_parse(const char *text, uint64_t *bytes)
{
    static const char units[] = "kmgt";
    char *end;
    double size = strtod(text, &end);

    end += strspn(end, " ");
    const char *unit = *end != '\0' ? strchr(units, tolower((unsigned char)*end)) : NULL;
    if (unit != NULL) {
        size *= (double)(UINT64_C(1024) << 10 * (unit - units));
        end += 1 + (tolower((unsigned char)end[1]) == 'i');
    }
    if (!((*end == '\0' || strcasecmp(end, "b") == 0) && size >= 1 && size < 0x1p62))
        return false;
    *bytes = (uint64_t)size;
    return true;
}

bool option_size(const char *command, const char *text, uint64_t *bytes)
{
    if (size_parse(text, bytes))
        return true;
    complain_usage(command, "the size must be like 500k, 10M or 1GiB, not '%s'", text);
    return false;
}

int option_other(const char *command, int option, char **argv, const char *help)
{
    if (option == 'h') {
        fputs(help, stdout);
        return EXIT_SUCCESS;
    }
    if (option == ':')
        return complain_usage(command, "%s needs a value", argv[optind - 1]);
    if (optopt != 0 && strncmp(argv[optind - 1], "--", 2) != 0)
        return complain_usage(command, "unknown option -%c", optopt);
    return complain_usage(command, "unknown option %s", argv[optind - 1]);
}
