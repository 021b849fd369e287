#include "util/settings.h"

#include <string.h>

#include "os/syscall.h"
#include "util/text.h"

#define DEFAULT_SAMPLE_INTERVAL (512 * PA_KIB)
/* A short command makes few samples. Pacing keeps a long one from paying for this. */
#define RUN_SAMPLE_INTERVAL (16 * PA_KIB)
#define MAX_SAMPLE_INTERVAL (1024 * PA_GIB)

enum { DEFAULT_STACK_DEPTH = 32 };

struct pa_settings pa_settings;

/* A variable's value, without the spaces around it. Not NUL-terminated. */
struct value {
    const char *start;
    size_t length;
};

static bool is_space(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static struct value trimmed(const char *start, size_t length)
{
    while (length > 0 && is_space(start[length - 1]))
        length--;
    for (; length > 0 && is_space(*start); length--)
        start++;
    return (struct value){start, length};
}

/* `words` is in lower case, with a space after each. This runs before libc has a locale. */
static bool is_one_of(struct value value, const char *words)
{
    for (const char *end; (end = strchr(words, ' ')) != NULL; words = end + 1) {
        size_t same = 0;

        while (same < value.length && words + same < end &&
               (value.start[same] == words[same] ||
                (words[same] >= 'a' && value.start[same] == words[same] - 'a' + 'A')))
            same++;
        if (same == value.length && words + same == end)
            return true;
    }
    return false;
}

static bool is_on(struct value value)
{
    return is_one_of(value, "1 on yes y true enable enabled ");
}

static bool is_off(struct value value)
{
    return is_one_of(value, "0 off no n false disable disabled none ");
}

/* Consumes leading digits, and returns how many. Stops short of overflow. */
static size_t take_digits(struct value *value, uint64_t *number)
{
    size_t count = 0;

    for (*number = 0; count < value->length && count < 18; count++) {
        if (value->start[count] < '0' || value->start[count] > '9')
            break;
        *number = *number * 10 + (uint64_t)(value->start[count] - '0');
    }
    value->start += count;
    value->length -= count;
    return count;
}

static bool parse_count(struct value value, uint64_t most, uint64_t *count)
{
    uint64_t number;

    if (take_digits(&value, &number) == 0 || value.length != 0 || number > most)
        return false;
    *count = number;
    return true;
}

static uint64_t unit_size(struct value unit)
{
    if (unit.length == 0 || is_one_of(unit, "b byte bytes "))
        return 1;
    if (is_one_of(unit, "k kb ki kib "))
        return PA_KIB;
    if (is_one_of(unit, "m mb mi mib "))
        return PA_MIB;
    return is_one_of(unit, "g gb gi gib ") ? PA_GIB : 0;
}

static bool parse_size(struct value value, uint64_t most, uint64_t *size)
{
    uint64_t whole;
    uint64_t fraction = 0;
    uint64_t scale = 1;

    if (take_digits(&value, &whole) == 0)
        return false;
    if (value.length > 0 && *value.start == '.') {
        value = (struct value){value.start + 1, value.length - 1};
        const size_t places = take_digits(&value, &fraction);

        if (places == 0 || places > 6)
            return false;
        for (size_t i = 0; i < places; i++)
            scale *= 10;
    }

    const uint64_t unit = unit_size(trimmed(value.start, value.length));

    /* "1.024" may mean a thousand and twenty-four: a fraction of a byte is no size. */
    if (unit == 0 || whole > most / unit || (unit == 1 && scale > 1))
        return false;
    *size = whole * unit + fraction * unit / scale;
    return true;
}

static bool parse_switch(struct value value, bool *setting)
{
    if (!is_on(value) && !is_off(value))
        return false;
    *setting = is_on(value);
    return true;
}

static bool parse_path(struct value value, char path[PATH_MAX])
{
    size_t length = 0;

    if (*value.start != '/') {
        const long with_terminator = PA_SYSCALL(getcwd, path, PATH_MAX);

        if (with_terminator > 0) {
            length = (size_t)with_terminator;
            path[length - 1] = '/';
        }
    }
    if (length + value.length >= PATH_MAX) {
        path[0] = '\0';
        return false;
    }
    memcpy(path + length, value.start, value.length);
    path[length + value.length] = '\0';
    return true;
}

static bool read_stats(struct value value)
{
    return parse_switch(value, &pa_settings.stats);
}

static bool read_huge_pages(struct value value)
{
    return parse_switch(value, &pa_settings.huge_pages);
}

static bool read_debug(struct value value)
{
    return parse_switch(value, &pa_settings.debug);
}

static bool read_exact(struct value value)
{
    return parse_switch(value, &pa_settings.exact);
}

static bool read_run_directory(struct value value)
{
    return parse_path(value, pa_settings.run_directory);
}

static bool read_deepbind(struct value value)
{
    return parse_switch(value, &pa_settings.deepbind);
}

static bool read_mappings(struct value value)
{
    return parse_switch(value, &pa_settings.mappings);
}

static bool read_directory(struct value value)
{
    return parse_path(value, pa_settings.directory);
}

static bool read_report(struct value value)
{
    if (is_off(value))
        return true;
    if (is_on(value) || is_one_of(value, "stderr /dev/stderr ")) {
        pa_settings.report = PA_REPORT_STDERR;
        return true;
    }
    if (is_one_of(value, "stdout - ")) {
        pa_settings.report = PA_REPORT_STDOUT;
        return true;
    }
    if (!parse_path(value, pa_settings.report_path))
        return false;
    pa_settings.report = PA_REPORT_FILE;
    return true;
}

static bool read_sample(struct value value)
{
    if (is_off(value)) {
        pa_settings.sample_interval = 0;
        pa_settings.sample_was_set = true;
        return true;
    }
    pa_settings.sample_was_set =
        parse_size(value, MAX_SAMPLE_INTERVAL, &pa_settings.sample_interval);
    return pa_settings.sample_was_set || is_on(value);
}

static bool read_stacks(struct value value)
{
    if (is_off(value)) {
        pa_settings.stack_depth = 1;
    } else if (parse_count(value, UINT32_MAX, &pa_settings.stack_depth)) {
        pa_settings.stack_depth = PA_MAX(1, PA_MIN(pa_settings.stack_depth, PA_MAX_STACK_DEPTH));
    } else if (!is_on(value)) {
        return false;
    }
    pa_settings.stacks_were_set = true;
    return true;
}

static bool read_keep_pid(struct value value)
{
    return parse_count(value, INT32_MAX, &pa_settings.keep_pid);
}

static const struct variable {
    const char *name;
    bool (*read)(struct value value);
    const char *advice;
} variables[] = {
    {"PYARENA_STATS", read_stats, "on or off; using on"},
    {"PYARENA_DIR", read_directory, "a shorter path; using the default"},
    {"PYARENA_REPORT", read_report, "stderr, stdout or a shorter path; using off"},
    {"PYARENA_SAMPLE", read_sample, "a size such as 64K, or 0; using 512K"},
    {"PYARENA_STACKS", read_stacks, "a number of frames; using 32"},
    {"PYARENA_MMAP", read_mappings, "on or off; using on"},
    {"PYARENA_HUGEPAGES", read_huge_pages, "on or off; using on"},
    {"PYARENA_DEBUG", read_debug, "on or off; using off"},
    {"PYARENA_DEEPBIND", read_deepbind, "on or off; using on"},
    {"PYARENA_KEEP_PID", read_keep_pid, "a process id; ignoring it"},
    {"PYARENA_RUN_DIR", read_run_directory, "a shorter path; ignoring it"},
    {"PYARENA_EXACT", read_exact, "on or off; using off"},
};

static void complain(const struct variable *variable, struct value value)
{
    char bytes[200];
    struct pa_text line = pa_text_over(bytes, sizeof bytes);

    pa_text_add(&line, "pyarena: bad ");
    pa_text_add(&line, variable->name);
    pa_text_add(&line, " '");
    pa_text_add_printable(&line, value.start, PA_MIN(value.length, 60));
    pa_text_add(&line, "': expected ");
    pa_text_add(&line, variable->advice);
    pa_text_complain(&line);
}

const char *pa_environment_find(char *const *environment, const char *name)
{
    const size_t length = strlen(name);

    for (; environment != NULL && *environment != NULL; environment++) {
        const char *entry = *environment;

        if (entry[0] == name[0] && strncmp(entry, name, length) == 0 && entry[length] == '=')
            return entry + length + 1;
    }
    return NULL;
}

void pa_settings_read(char *const *environment)
{
    pa_settings.stats = true;
    pa_settings.huge_pages = true;
    pa_settings.debug = pa_settings.exact = false;
    pa_settings.deepbind = true;
    pa_settings.report = PA_REPORT_NONE;
    pa_settings.sample_interval = DEFAULT_SAMPLE_INTERVAL;
    pa_settings.stack_depth = DEFAULT_STACK_DEPTH;
    pa_settings.mappings = true;
    pa_settings.sample_was_set = pa_settings.stacks_were_set = false;
    pa_settings.keep_pid = 0;
    pa_settings.directory[0] = pa_settings.run_directory[0] = '\0';

    for (size_t i = 0; i < PA_COUNT_OF(variables); i++) {
        const char *text = pa_environment_find(environment, variables[i].name);
        const struct value value = trimmed(text, text == NULL ? 0 : strlen(text));

        if (value.length > 0 && !variables[i].read(value))
            complain(&variables[i], value);
    }
    pa_settings.exact &= pa_settings.stats && pa_settings.sample_interval != 0;
    if (pa_settings_are_of_a_run() && !pa_settings.sample_was_set && !pa_settings.exact)
        pa_settings.sample_interval = RUN_SAMPLE_INTERVAL;
}
