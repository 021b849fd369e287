#include "print/sites_plain.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/number.h"
#include "compute/caveats.h"
#include "compute/identity.h"
#include "compute/site_growth.h"
#include "compute/site_pins.h"
#include "read/site_tables.h"

#define COLUMNS "%12s %5s %9s %7s %6s %9s  "

enum { SUMMARY_FRAMES = 3 };

struct printer {
    FILE *out;
    const struct reading *reading;
    const struct site_request *request;
    struct symbols *symbols;
    const char *missing_module; /* One whose file was not found, if any. */
};

static struct figure format_span(double seconds)
{
    return seconds < 1 ? (struct figure){"<1s"} : format_age(seconds);
}

static void print_row(struct printer *printer, const struct site_row *row)
{
    const enum site_order order = printer->request->order;
    const uint64_t limit = printer->request->frame_limit;
    struct site_frame frames[SITE_FRAME_ROOM];
    size_t count =
        site_describe(printer->symbols, printer->reading, row->site, frames, COUNT_OF(frames));
    /* Of the language's own library, the function that the program called says enough. */
    size_t first = limit == 0 ? 0 : excess(site_headline(frames, count), 1);

    fprintf(printer->out, COLUMNS, site_format_value(row, order).text,
            site_format_error(row, order).text,
            order == SITE_BY_LIVE ? format_compact(row->live_blocks).text
                                  : site_format_value(row, SITE_BY_LIVE).text,
            format_compact((double)site_samples_behind(row, order)).text,
            row->live_samples == 0 ? "-" : format_span(row->mean_age).text,
            site_format_sizes(row).text);
    for (size_t i = first; i < count && (limit == 0 || i - first < limit); i++) {
        if (i > first)
            fprintf(printer->out, COLUMNS "  ", "", "", "", "", "", "");
        fprintf(printer->out, "%s\n", site_format_frame(&frames[i]).text);
        if (frames[i].file_missing)
            printer->missing_module = frames[i].module;
    }
}

static void print_notes(const struct printer *printer)
{
    const struct pa_segment_header *header = &printer->reading->header;
    const uint32_t site_room = header->tables[PA_TABLE_SITES].capacity;
    const uint32_t sample_room = header->tables[PA_TABLE_SAMPLES].capacity;
    FILE *out = printer->out;

    if (printer->missing_module != NULL)
        fprintf(out,
                "%s has no names: its file is gone, unreadable or no longer the build that ran.\n",
                printer->missing_module);
    if (header->sites_dropped != 0)
        fprintf(out, "The site table was full for %s samples; they count as (other sites).\n",
                format_count(header->sites_dropped).text);
    else if (header->stack_depth > 1 &&
             (header->version == 1 ? header->tables[PA_TABLE_SITES].count >= site_room / 8 * 7
                                   : (sacrifices_of(header) & 1U << GAVE_UP_STACKS) != 0))
        fputs("The site table is nearly full, so new sites keep their caller only.\n", out);
    if (header->samples_dropped != 0)
        fprintf(out, "%s samples were lost for want of memory, so the figures are too low.\n",
                format_count(header->samples_dropped).text);
    if (sample_room != 0 && header->tables[PA_TABLE_SAMPLES].count == sample_room)
        fputs("The sample table has filled and been thinned; the errors allow for that.\n", out);
    if (header->version == 1 ? (header->flags & PA_SEGMENT_INCOMPLETE) != 0
                             : (header->cut_tables & 1U << PA_TABLE_SITES) != 0)
        fputs("The segment ran out of room, so sites and samples may be missing.\n", out);
}

static void print_table(FILE *out, const struct reading *reading,
                        const struct site_request *request, const struct site_row *rows,
                        size_t count)
{
    static const char *const headings[SITE_ORDER_COUNT] = {"LIVE", "PEAK", "GROWTH", "CALLS",
                                                           "PINNED"};
    struct printer printer = {out, reading, request, symbols_new(), NULL};
    const size_t shown = request->site_limit == 0 ? count : smaller(count, request->site_limit);
    struct site_row rest = {0};

    fprintf(out, COLUMNS "SITE\n", headings[request->order], "+/-",
            request->order == SITE_BY_LIVE ? "BLOCKS" : "LIVE", "SAMPLES", "AGE", "SIZE");
    for (size_t i = 0; i < count; i++) {
        if (i < shown)
            print_row(&printer, &rows[i]);
        else
            rest.by[request->order].value += rows[i].by[request->order].value;
    }
    if (shown < count)
        fprintf(out, COLUMNS "%s more site%s\n", site_format_value(&rest, request->order).text, "",
                "", "", "", "", format_count(count - shown).text, count - shown == 1 ? "" : "s");
    print_notes(&printer);
    symbols_free(printer.symbols);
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

static void print_heading(FILE *out, const struct reading *reading,
                          const struct site_request *request)
{
    struct growth_grid grid;
    struct identity identity;

    identity_from_reading(&identity, reading);
    fprintf(out, "%s (pid %" PRIu32 ", %s, %s)", identity.command, identity.pid,
            process_state_name(identity.state), format_span(identity.age).text);
    if (reading->header.sample_interval != 0)
        fprintf(out, ": one sample in %s, %s", format_bytes(reading->header.sample_interval).text,
                reading->header.stack_depth > 1 ? "whole stacks" : "callers only");
    fputc('\n', out);
    if (request->order == SITE_BY_PINNED)
        print_pins(out, reading, request->size_class);
    if (request->order == SITE_BY_PEAK && site_count(reading) != 0)
        fprintf(out, "The heap was at its largest %s after the start.\n",
                format_span(seconds_of(reading->header.peak_ns)).text);
    if (request->order == SITE_BY_GROWTH && site_count(reading) != 0) {
        growth_grid_of(&grid, reading);
        fprintf(out, "Steady gain over the last %s.\n", format_span(grid.seconds).text);
    }
    fputc('\n', out);
}

void sites_print(FILE *out, const struct reading *reading, const struct site_request *request)
{
    struct site_row *rows;
    const size_t count = sites_rank(reading, request->order, request->size_class, &rows);

    print_heading(out, reading, request);
    if (count > 0)
        print_table(out, reading, request, rows, count);
    else
        fprintf(out, "%s\n", sites_why_none(reading, request->order, request->size_class));
    free(rows);
}

void sites_print_top(FILE *out, const struct reading *reading, size_t count)
{
    const struct site_request request = {SITE_BY_PEAK, SITE_ANY_CLASS, count, SUMMARY_FRAMES};
    struct site_row *rows;
    const size_t ranked = sites_rank(reading, request.order, request.size_class, &rows);

    if (ranked > 0) {
        fputs("\nSites that held the most at the peak:\n", out);
        print_table(out, reading, &request, rows, ranked);
    }
    free(rows);
}
