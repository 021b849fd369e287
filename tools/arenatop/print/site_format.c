#include "print/site_format.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "compute/pool.h"
#include "names/blame.h"
#include "read/site_tables.h"

struct figure site_format_value(const struct site_row *row, enum site_order order)
{
    const double value = row->by[order].value;
    struct figure figure;

    if (order == SITE_BY_GROWTH)
        return format_byte_rate(value);
    if (order != SITE_BY_CALLS)
        return format_bytes(whole_number(value));
    snprintf(figure.text, sizeof figure.text, "%.20s/s", format_compact(value).text);
    return figure;
}

struct figure site_format_error(const struct site_row *row, enum site_order order)
{
    const struct site_estimate *estimate = &row->by[order];

    if (estimate->value <= 0)
        return (struct figure){"-"};
    return format_percent(estimate->error < estimate->value ? estimate->error / estimate->value
                                                            : 1);
}

static struct figure class_name(int size_class)
{
    struct figure figure =
        size_class == PA_SITE_LARGE ? (struct figure){"large"} : (struct figure){"mmap"};

    if (size_class < PA_SITE_LARGE)
        snprintf(figure.text, sizeof figure.text, "%" PRIu32, class_size(size_class));
    return figure;
}

struct figure site_format_sizes(const struct site_row *row)
{
    struct figure figure = {"-"};

    if (row->classes == 0)
        return figure;

    const int least = __builtin_ctzll(row->classes);
    const int most = 63 - __builtin_clzll(row->classes);

    if (least == most || least > PA_SITE_LARGE)
        return class_name(least);
    if (least == PA_SITE_LARGE)
        return (struct figure){"lg+mmap"};
    snprintf(figure.text, sizeof figure.text, "%.8s-%.8s", class_name(least).text,
             class_name(most).text);
    return figure;
}

/* Template arguments can run to pages. A '<' after anything but a name is not their start. */
static void drop_template_arguments(char *to, size_t size, const char *name)
{
    size_t length = 0;
    unsigned depth = 0;

    for (const char *next = name; *next != '\0' && length + 1 < size; next++) {
        const bool is_operator = length >= 8 && strncmp(to + length - 8, "operator", 8) == 0;

        if (*next == '>' && depth > 0)
            depth--;
        if (depth == 0)
            to[length++] = *next;
        if (*next == '<' && (depth > 0 || (next > name && next[-1] != '<' && !is_operator)))
            depth++;
    }
    to[length] = '\0';
}

struct frame_text site_format_frame(const struct site_frame *frame)
{
    struct frame_text clean;
    char function[240];
    char line[2 * sizeof function];

    if (frame->python)
        snprintf(function, sizeof function, "%s", frame->function);
    else
        drop_template_arguments(function, sizeof function, frame->function);
    if (*frame->file != '\0')
        snprintf(line, sizeof line, "%s  %.200s:%" PRIu32, function, basename(frame->file),
                 frame->line);
    else if (frame->named)
        snprintf(line, sizeof line, "%s  %.200s", function, frame->label);
    else
        snprintf(line, sizeof line, "%s", function);
    /* A cut may have split a character. */
    text_clean(clean.text, sizeof clean.text, line, sizeof line);
    return clean;
}

struct frame_text site_format_function(const struct site_frame *frame)
{
    return site_format_frame(
        &(struct site_frame){.function = frame->function, .file = "", .python = frame->python});
}

size_t site_trim_frames(struct site_frame *frames, size_t count, bool from_blame)
{
    const size_t blamed = site_blame(frames, count);
    const size_t end = site_without_start_up(frames, count);
    size_t kept = 0;

    if (!from_blame)
        return end;
    for (size_t i = blamed; i < end; i++) {
        if (i == blamed || frames[i].owner != OWNER_RUNTIME || frames[0].owner == OWNER_RUNTIME)
            frames[kept++] = frames[i];
    }
    return kept;
}

struct frame_text site_format_trail(const struct site_frame *frames, size_t count)
{
    struct frame_text trail = count > 1 && *frames->file == '\0' ? site_format_function(frames)
                                                                 : site_format_frame(frames);

    for (size_t i = 1; i < count; i++) {
        const struct frame_text caller = site_format_function(&frames[i]);
        const size_t used = strlen(trail.text);

        /* A function that is partly inlined in itself, or recurses, is named once. */
        if (strcmp(frames[i].function, frames[i - 1].function) == 0)
            continue;
        if (used + strlen(caller.text) + sizeof " < " > sizeof trail.text)
            break;
        stpcpy(stpcpy(trail.text + used, " < "), caller.text);
    }
    return trail;
}

const char *sites_why_none(const struct reading *reading, const struct site_query *query)
{
    const enum site_order order = query->order;

    if (reading->header.sample_interval == 0)
        return "Sampling is off in this process: it was started with PYARENA_SAMPLE=0.";
    if (reading->header.version > 1 && reading->header.tables[PA_TABLE_SITES].capacity == 0)
        return "This segment has no room for sites. Give PYARENA_DIR a bigger filesystem.";
    if (site_count(reading) == 0)
        return "No allocation has been sampled yet. A lower PYARENA_SAMPLE takes more samples.";
    if (query->size_class != SITE_ANY_CLASS)
        return "No sample of this class matches. A lower PYARENA_SAMPLE takes more samples.";
    if (order == SITE_BY_GROWTH)
        return "No site is growing steadily.";
    if (query->since_ns != 0)
        return "No sampled block from that time is live.";
    if (order == SITE_BY_PINNED)
        return "No sampled block is beside free memory. A lower PYARENA_SAMPLE takes more samples.";
    return order == SITE_BY_LIVE ? "No sampled block is live." : "No sample matches.";
}
