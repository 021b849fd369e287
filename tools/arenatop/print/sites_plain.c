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

struct printer {
    FILE *out;
    struct readings readings;
    struct site_request request;
    const struct reading *vague_reading;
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
    size_t count = site_describe(printer->request.query.symbols, row->reading, row->site, frames,
                                 COUNT_OF(frames));
    const struct site_frame *blamed = &frames[site_blame(frames, count)];

    if (printer->vague.function == NULL && blamed->line == 0 &&
        blamed->module_index != PA_NO_MODULE) {
        printer->vague = *blamed;
        printer->vague_reading = row->reading;
    }
    count = site_trim_frames(frames, count, limit != 0);
    fprintf(printer->out, COLUMNS, site_format_value(row, order).text,
            site_format_error(row, order).text,
            order == SITE_BY_LIVE ? format_compact(row->live_blocks).text
                                  : site_format_value(row, SITE_BY_LIVE).text,
            format_compact((double)site_samples_behind(row, order)).text,
            order == SITE_BY_GROWTH ? format_span(row->growth_seconds).text
            : row->aged_bytes <= 0  ? "-"
                                    : format_span(row->mean_age).text,
            site_format_sizes(row).text);
    for (size_t i = 0; i < count && (limit == 0 || i < limit); i++) {
        if (i > 0)
            fprintf(printer->out, COLUMNS "  ", "", "", "", "", "", "");
        fprintf(printer->out, "%s\n", site_format_frame(&frames[i]).text);
    }
    if (printer->readings.count == 1)
        return;
    fprintf(printer->out, COLUMNS "  [", "", "", "", "", "", "");
    if (row->processes > 1)
        fprintf(printer->out, "%u processes, most ", row->processes);
    fprintf(printer->out, "in pid %u]\n", reading_pid(row->reading));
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

bool sites_print_table(FILE *out, struct readings readings, const struct site_request *request)
{
    struct printer printer = {out, readings, *request, readings.each[0], {0}};
    struct site_row *rows;

    printer.request.query.is_brief = true;

    const size_t count = sites_rank_all(readings, &printer.request.query, &rows);

    if (count > 0) {
        print_table(&printer, rows, count);
        site_notes_print(out, printer.vague_reading,
                         printer.vague.function != NULL ? &printer.vague : NULL);
    }
    free(rows);
    return count > 0;
}

static void print_pins(FILE *out, struct readings readings, int size_class)
{
    uint64_t totals[2] = {0}; /* In pools, and inside glibc. */
    uint64_t unexplained = 0;
    struct pins pins;

    for (size_t number = 0; number < readings.count; number++) {
        pins_measure(&pins, readings.each[number]);
        for (int i = 0; i <= PA_SITE_LARGE; i++) {
            if (size_class == SITE_ANY_CLASS || size_class == i) {
                totals[i == PA_SITE_LARGE] += pins.free_bytes[i];
                unexplained += pins.sampled[i] > 0 ? 0 : pins.free_bytes[i];
            }
        }
        pins_free(&pins);
    }
    fprintf(out, "%s is free in sparse pools", format_bytes(totals[0]).text);
    if (readings.each[0]->seen.survey.outcome == SURVEY_DONE)
        fprintf(out, " and %s inside glibc", format_bytes(totals[1]).text);
    if (unexplained != 0)
        fprintf(out, "; no sample explains %s", format_bytes(unexplained).text);
    fputs(".\n", out);
}

static void print_heading(FILE *out, struct readings readings, const struct site_query *query)
{
    const struct reading *reading = readings.each[0];
    struct identity identity;

    identity_from_reading(&identity, reading);
    fprintf(out, "%s (pid %" PRIu32, identity.command, identity.pid);
    if (readings.count > 1)
        fprintf(out, " and %zu more", readings.count - 1);
    fprintf(out, ", %s, %s)", process_state_name(identity.state), format_span(identity.age).text);
    if (reading_is_exact(reading))
        fputs(": every block", out);
    else if (reading->header.sample_interval != 0)
        fprintf(out, ": one sample in %s", format_bytes(reading->header.sample_interval).text);
    if (reading->header.sample_interval != 0)
        fputs(reading->header.stack_depth > 1 ? ", whole stacks" : ", callers only", out);
    fputc('\n', out);
    if (query->order == SITE_BY_PINNED)
        print_pins(out, readings, query->size_class);
    if (query->order == SITE_BY_PEAK && readings.count > 1)
        fputs("Each process counts at its own peak.\n", out);
    else if (query->order == SITE_BY_PEAK && site_count(reading) != 0)
        fprintf(out, "The heap was at its largest %s after the start.\n",
                format_span(seconds_of(reading->header.peak_ns)).text);
    if (query->since_ns != 0)
        fprintf(out, "Only the last %s.\n",
                format_span(seconds_of(excess(reading->seen.time_ns, query->since_ns))).text);
    fputc('\n', out);
}

void sites_print(FILE *out, struct readings readings, const struct site_request *request)
{
    print_heading(out, readings, &request->query);
    if (!sites_print_table(out, readings, request)) {
        fprintf(out, "%s\n", sites_why_none(readings.each[0], &request->query));
        site_notes_print(out, readings.each[0], NULL);
    }
}
