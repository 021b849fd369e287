#include "print/sites_plain.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "compute/identity.h"
#include "compute/site_pins.h"
#include "names/blame.h"
#include "print/site_notes.h"
#include "read/site_tables.h"

#define COLUMNS "%12s %5s %9s %7s %6s %9s  "

enum { SUMMARY_FRAMES = 3 };

struct printer {
    FILE *out;
    const struct reading *reading;
    struct site_request request;
    struct site_frame vague; /* The first blamed frame with no line, if it has a function. */
};

static struct figure format_span(double seconds)
{
    return seconds < 1 ? (struct figure){"<1s"} : format_age(seconds);
}

static void print_row(struct printer *printer, const struct site_row *row)
{
    const enum site_order order = printer->request.query.order;
    const uint64_t limit = printer->request.frame_limit;
    struct site_frame frames[SITE_FRAME_ROOM];
    size_t count = site_describe(printer->request.query.symbols, printer->reading, row->site,
                                 frames, COUNT_OF(frames));
    const struct site_frame *blamed = &frames[site_blame(frames, count)];

    if (printer->vague.function == NULL && blamed->line == 0 &&
        blamed->module_index != PA_NO_MODULE)
        printer->vague = *blamed;
    count = site_trim_frames(frames, count, limit != 0);
    fprintf(printer->out, COLUMNS, site_format_value(row, order).text,
            site_format_error(row, order).text,
            order == SITE_BY_LIVE ? format_compact(row->live_blocks).text
                                  : site_format_value(row, SITE_BY_LIVE).text,
            format_compact((double)site_samples_behind(row, order)).text,
            order == SITE_BY_GROWTH  ? format_span(row->growth_seconds).text
            : row->live_samples == 0 ? "-"
                                     : format_span(row->mean_age).text,
            site_format_sizes(row).text);
    for (size_t i = 0; i < count && (limit == 0 || i < limit); i++) {
        if (i > 0)
            fprintf(printer->out, COLUMNS "  ", "", "", "", "", "", "");
        fprintf(printer->out, "%s\n", site_format_frame(&frames[i]).text);
    }
}

static void print_table(struct printer *printer, const struct site_row *rows, size_t count)
{
    static const char *const headings[SITE_ORDER_COUNT] = {"LIVE", "PEAK", "GROWTH", "CALLS",
                                                           "PINNED"};
    const enum site_order order = printer->request.query.order;
    const size_t shown =
        printer->request.site_limit == 0 ? count : smaller(count, printer->request.site_limit);
    struct site_row rest = {0};

    fprintf(printer->out, COLUMNS "SITE\n", headings[order], "+/-",
            order == SITE_BY_LIVE ? "BLOCKS" : "LIVE", "SAMPLES",
            order == SITE_BY_GROWTH ? "FOR" : "AGE", "SIZE");
    for (size_t i = 0; i < count; i++) {
        if (i < shown)
            print_row(printer, &rows[i]);
        else
            rest.by[order].value += rows[i].by[order].value;
    }
    if (shown < count)
        fprintf(printer->out, COLUMNS "%s more site%s\n", site_format_value(&rest, order).text, "",
                "", "", "", "", format_count(count - shown).text, count - shown == 1 ? "" : "s");
}

/* Prints `title` and the table, and returns false if there is no row. */
static bool print_ranking(struct printer *printer, const char *title)
{
    struct site_query *query = &printer->request.query;
    struct site_row *rows;

    query->symbols = symbols_new();
    query->is_brief = true;

    const size_t count = sites_rank(printer->reading, query, &rows);

    if (count > 0) {
        fputs(title, printer->out);
        print_table(printer, rows, count);
        site_notes_print(printer->out, printer->reading,
                         printer->vague.function != NULL ? &printer->vague : NULL);
    }
    free(rows);
    symbols_free(query->symbols);
    return count > 0;
}

static void print_pins(FILE *out, const struct reading *reading, int size_class)
{
    uint64_t total = 0;
    uint64_t unexplained = 0;
    struct pins pins;

    pins_measure(&pins, reading);
    for (int i = 0; i < PA_SEGMENT_CLASSES; i++) {
        if (size_class == SITE_ANY_CLASS || size_class == i) {
            total += pins.free_bytes[i];
            unexplained += pins.sampled[i] > 0 ? 0 : pins.free_bytes[i];
        }
    }
    fprintf(out, "%s is free in sparse pools", format_bytes(total).text);
    if (unexplained != 0)
        fprintf(out, ", %s of it in classes with no sample there", format_bytes(unexplained).text);
    fputs(".\n", out);
}

static void print_heading(FILE *out, const struct reading *reading, const struct site_query *query)
{
    struct identity identity;

    identity_from_reading(&identity, reading);
    fprintf(out, "%s (pid %" PRIu32 ", %s, %s)", identity.command, identity.pid,
            process_state_name(identity.state), format_span(identity.age).text);
    if (reading->header.sample_interval != 0)
        fprintf(out, ": one sample in %s, %s", format_bytes(reading->header.sample_interval).text,
                reading->header.stack_depth > 1 ? "whole stacks" : "callers only");
    fputc('\n', out);
    if (query->order == SITE_BY_PINNED)
        print_pins(out, reading, query->size_class);
    if (query->order == SITE_BY_PEAK && site_count(reading) != 0)
        fprintf(out, "The heap was at its largest %s after the start.\n",
                format_span(seconds_of(reading->header.peak_ns)).text);
    if (query->since_ns != 0)
        fprintf(out, "Only the last %s.\n",
                format_span(seconds_of(excess(reading->seen.time_ns, query->since_ns))).text);
    fputc('\n', out);
}

void sites_print(FILE *out, const struct reading *reading, const struct site_request *request)
{
    print_heading(out, reading, &request->query);
    if (!print_ranking(&(struct printer){.out = out, .reading = reading, .request = *request},
                       "")) {
        fprintf(out, "%s\n", sites_why_none(reading, &request->query));
        site_notes_print(out, reading, NULL);
    }
}

void sites_print_top(FILE *out, const struct reading *reading, size_t count)
{
    const struct site_request request = {
        {.order = SITE_BY_PEAK, .size_class = SITE_ANY_CLASS, .by_code = true},
        count,
        SUMMARY_FRAMES};

    print_ranking(&(struct printer){.out = out, .reading = reading, .request = request},
                  "\nSites that held the most at the peak:\n");
}
