#include "sites/report_json.h"

#include <inttypes.h>
#include <json.h>
#include <stdlib.h>

#include "compute/pool.h"

static void put(json_object *object, const char *key, json_object *value)
{
    json_object_object_add(object, key, must_have(value));
}

static void put_whole(json_object *object, const char *key, double value)
{
    put(object, key, json_object_new_uint64(whole_number(value)));
}

static void put_fraction(json_object *object, const char *key, double value)
{
    char text[64];

    snprintf(text, sizeof text, "%.3f", value);
    put(object, key, json_object_new_double_s(value, text));
}

static json_object *frame_json(const struct site_frame *frame)
{
    json_object *object = must_have(json_object_new_object());
    char offset[24];

    snprintf(offset, sizeof offset, "0x%" PRIx64, frame->offset);
    put(object, "function", json_object_new_string(frame->function));
    put(object, "file", json_object_new_string(frame->file));
    put_whole(object, "line", frame->line);
    put(object, "module", json_object_new_string(frame->module));
    put(object, "offset", json_object_new_string(offset));
    put(object, "inlined", json_object_new_boolean(frame->inlined));
    return object;
}

static json_object *row_json(const struct site_row *row)
{
    static const struct {
        const char *value;
        const char *error;
        void (*put)(json_object *, const char *, double);
    } fields[SITE_ORDER_COUNT] = {
        [SITE_BY_LIVE] = {"live_bytes", "live_error", put_whole},
        [SITE_BY_PEAK] = {"peak_bytes", "peak_error", put_whole},
        [SITE_BY_GROWTH] = {"growth_bytes_per_second", "growth_error", put_fraction},
        [SITE_BY_CALLS] = {"calls_per_second", "calls_error", put_fraction},
        [SITE_BY_PINNED] = {"pinned_bytes", "pinned_error", put_whole},
    };
    json_object *object = must_have(json_object_new_object());
    json_object *classes = must_have(json_object_new_array());

    for (int order = 0; order < SITE_ORDER_COUNT; order++) {
        fields[order].put(object, fields[order].value, row->by[order].value);
        fields[order].put(object, fields[order].error, row->by[order].error);
    }
    put_whole(object, "samples", (double)row->live_samples);
    put_whole(object, "total_samples", (double)row->total_samples);
    put_whole(object, "live_blocks", row->live_blocks);
    put_whole(object, "alloc_bytes", row->alloc_bytes);
    put_whole(object, "allocs", row->alloc_blocks);
    put_fraction(object, "mean_age_seconds", row->mean_age);
    put_fraction(object, "oldest_age_seconds", row->oldest_age);
    for (int i = 0; i < PA_SEGMENT_CLASSES; i++) {
        if ((row->classes >> i & 1) != 0)
            json_object_array_add(classes, must_have(json_object_new_uint64(class_size(i))));
    }
    put(object, "classes", classes);
    put(object, "large", json_object_new_boolean((row->classes >> PA_SITE_LARGE & 1) != 0));
    return object;
}

/* One site at a time: a tree of thousands of deep stacks would take hundreds of megabytes. */
void sites_print_json(FILE *out, const struct reading *reading, const struct site_request *request)
{
    struct symbols *symbols = symbols_new();
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t room = smaller(request->frame_limit - 1, SITE_FRAME_ROOM - 1) + 1;
    struct site_row *rows;
    size_t count = sites_rank(reading, request->order, request->size_class, &rows);

    if (request->site_limit != 0)
        count = smaller(count, request->site_limit);
    fputc('[', out);
    for (size_t i = 0; i < count; i++) {
        json_object *object = row_json(&rows[i]);
        json_object *stack = must_have(json_object_new_array());
        const size_t depth = site_describe(symbols, reading, rows[i].site, frames, room);

        for (size_t level = 0; level < depth; level++)
            json_object_array_add(stack, frame_json(&frames[level]));
        put(object, "frames", stack);
        fprintf(out, "%s%s", i == 0 ? "" : ",",
                json_object_to_json_string_ext(object, JSON_C_TO_STRING_NOSLASHESCAPE));
        json_object_put(object);
    }
    fputs("]\n", out);
    free(rows);
    symbols_free(symbols);
}
