/* A libFuzzer target: takes the input as a segment or a recording, and does with it all that
 * arenatop does, drawing included. Only the modules are left out: their names open other files. */
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/number.h"
#include "print/json.h"
#include "print/plain.h"
#include "print/prometheus.h"
#include "print/sites_plain.h"
#include "read/file.h"
#include "report/page.h"
#include "view/frame.h"

enum { MAX_FRAMES = 4, MAX_RECORDS = 64 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static FILE *sink;

static void open_screen(void)
{
    sink = must_have(fopen("/dev/null", "w+"));
    setlocale(LC_CTYPE, "C.UTF-8");
    must_have(newterm("xterm-256color", sink, sink));
    theme_choose();
}

static void write_report(struct watch *watch, bool as_difference)
{
    static struct service service;
    const struct reading *reading = &service.head.reading;
    struct buffer page = {0};

    service = (struct service){.head = *watch,
                               .members = &(struct relative){.watch = &service.head},
                               .count = 1,
                               .readings = {&reading, 1},
                               .account = watch->account,
                               .lead = &service.head,
                               .diagnosis = watch->diagnosis};
    page_encode(as_difference ? &service : NULL, &service, &page);
    buffer_free(&page);
}

static void show(struct watch *watch, size_t variety)
{
    static struct view view;
    const struct arena_bytes *bytes = &watch->account.arena_bytes;
    const enum page_id page = (enum page_id)(variety % PAGE_COUNT);
    const struct reading *reading = &watch->reading;
    struct symbols *symbols = symbols_new();
    const struct site_request request = {{.symbols = symbols,
                                          .order = (enum site_order)(variety % SITE_ORDER_COUNT),
                                          .size_class = SITE_ANY_CLASS,
                                          .by_code = variety & 1},
                                         3,
                                         3};

    if (bytes->live + bytes->free_blocks + bytes->empty_pools + bytes->released + bytes->overhead !=
        bytes->total)
        abort();
    buffer_resize(&watch->reading.tables[PA_TABLE_MODULES], 0);
    json_print_watch(sink, watch, symbols);
    plain_print_watch(sink, watch, symbols);
    plain_print_counts(sink, watch);
    prometheus_print_process(sink, &watch->identity, &watch->account);
    sites_print(sink, (struct readings){&reading, 1}, &request);

    if (variety % 16 == 0)
        write_report(watch, variety % 32 == 0);

    view = (struct view){.watch = watch,
                         .map_by_class = variety & 1,
                         .map_unscaled = variety & 2,
                         .symbols = symbols};
    view_show_watch(&view);
    if (view_offers(&view, page))
        view.page = page;
    resize_term(1 + (int)(variety % 37), 1 + (int)(variety % 199));
    frame_draw(&view);
    symbols_free(view.symbols);
}

/* Chance alone would never get a changed record past its checksum. */
static void seal_records(uint8_t *data, size_t size)
{
    struct pa_segment_header header;

    if (size < sizeof header)
        return;
    memcpy(&header, data, sizeof header);
    for (int ring = PA_TABLE_SNAPSHOTS; header.magic == PA_SEGMENT_MAGIC && ring <= PA_TABLE_EVENTS;
         ring++) {
        const struct pa_table_header *table = &header.tables[ring];
        const size_t step = table->entry_size & ~7U;
        size_t at = table->section_offsets[0];

        for (size_t i = 0;
             i < smaller(table->first_count, MAX_RECORDS) && step > 0 && at + step <= size;
             i++, at += step) {
            uint64_t checksum = pa_record_checksum(data + at, step);

            memcpy(data + at, &checksum, sizeof checksum);
        }
    }
}

static void try_file(int file, size_t variety)
{
    static struct watch watch;
    struct target *target = &watch.target;
    struct problem problem;

    target->segment = (struct segment){.file = dup(file), .directory = -1};
    target->is_recording = recording_has_magic(file) &&
                           recording_open(&target->recording, dup(file), "input", &problem);
    for (size_t frame = 0;
         target->is_recording && frame < smaller(target->recording.count, MAX_FRAMES); frame++)
        if (watch_seek(&watch, frame, &problem))
            show(&watch, variety + frame);
    if (watch_update(&watch, READ_EVERYTHING, &problem))
        show(&watch, variety);
    watch_close(&watch);
}

/* Nor would chance get past zlib's checks, so the input is also taken as an unpacked frame. */
static void try_frame(const uint8_t *data, size_t size)
{
    struct buffer pieces[PIECE_COUNT] = {{0}};

    recording_apply(pieces, data, size);
    for (int id = 0; id < PIECE_COUNT; id++)
        buffer_free(&pieces[id]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer copy = {0};
    int file = memfd_create("input", 0);
    size_t variety = 0;

    if (sink == NULL)
        open_screen();
    for (size_t i = 0; i < size; i++)
        variety += data[i];
    buffer_append(&copy, data, size);
    seal_records(copy.data, size);
    if (!file_write_all(file, copy.data, size))
        abort();
    try_file(file, variety);
    try_frame(data, size);
    buffer_free(&copy);
    close(file);
    return 0;
}
