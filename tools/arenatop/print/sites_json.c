#include "print/sites_json.h"

#include <stdlib.h>

#include "compute/outcome.h"
#include "compute/pool.h"
#include "names/blame.h"

static void put_whole(json_object *object, const char *key, double value)
{
    put_count(object, key, whole_number(value));
}

static void put_fraction(json_object *object, const char *key, double value)
{
    put_real(object, key, value, 3);
}

static json_object *frame_json(const struct site_frame *frame)
{
    json_object *row = new_object();

    put_text(row, "function", frame->function);
    put_text(row, "file", frame->file);
    put_count(row, "line", frame->line);
    put_text(row, "module", frame->module);
    put_address(row, "offset", frame->offset);
    put_flag(row, "inlined", frame->inlined);
    put_text(row, "language", frame->python ? "python" : "native");
    return row;
}

json_object *site_blame_json(const struct site_frame *frame)
{
    json_object *object = new_object();

    put_text(object, "function", frame->function);
    put_text(object, "file", frame->file);
    put_count(object, "line", frame->line);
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
    json_object *object = new_object();
    json_object *classes = new_array();

    for (int order = 0; order < SITE_ORDER_COUNT; order++) {
        fields[order].put(object, fields[order].value, row->by[order].value);
        fields[order].put(object, fields[order].error, row->by[order].error);
    }
    put_text(object, "kind", row->is_mapping ? "mmap" : "malloc");
    put_count(object, "stacks", row->stacks);
    put_count(object, "pid", reading_pid(row->reading));
    put_count(object, "processes", row->processes);
    put_flag(object, "exact",
             reading_is_exact(row->reading) && outcome_inexactness(row->reading) == NULL);
    put_whole(object, "live_allocated_bytes", row->live_allocated);
    put_fraction(object, "growth_seconds", row->growth_seconds);
    put_count(object, "samples", row->live_samples);
    put_count(object, "total_samples", row->total_samples);
    put_whole(object, "live_blocks", row->live_blocks);
    put_whole(object, "alloc_bytes", row->alloc_bytes);
    put_whole(object, "allocs", row->alloc_blocks);
    put_fraction(object, "mean_age_seconds", row->mean_age);
    put_fraction(object, "oldest_age_seconds", row->oldest_age);
    for (int i = 0; i < PA_SEGMENT_CLASSES; i++) {
        if ((row->classes >> i & 1) != 0)
            push_count(classes, class_size(i));
    }
    put(object, "classes", classes);
    put_flag(object, "large", (row->classes >> PA_SITE_LARGE & 1) != 0);
    return object;
}

static json_object *site_json(const struct site_row *row, const struct site_request *request)
{
    struct site_frame frames[SITE_FRAME_ROOM];
    const size_t depth =
        site_describe(request->query.symbols, row->reading, row->site, frames, COUNT_OF(frames));
    json_object *object = row_json(row);
    json_object *array = new_array();

    for (size_t i = 0; i < depth && i <= request->frame_limit - 1; i++)
        push(array, frame_json(&frames[i]));
    put(object, "blame", site_blame_json(&frames[site_blame(frames, depth)]));
    put(object, "frames", array);
    return object;
}

static size_t rank(struct readings readings, const struct site_request *request,
                   struct site_row **rows)
{
    const size_t count = sites_rank_all(readings, &request->query, rows);

    return request->site_limit != 0 ? smaller(count, request->site_limit) : count;
}

/* One site at a time: a tree of thousands of deep stacks would take hundreds of megabytes. */
void sites_print_json(FILE *out, struct readings readings, const struct site_request *request)
{
    struct site_row *rows;
    const size_t count = rank(readings, request, &rows);

    fputc('[', out);
    for (size_t i = 0; i < count; i++) {
        fputs(i == 0 ? "" : ",", out);
        print_and_free(out, site_json(&rows[i], request));
    }
    fputs("]\n", out);
    free(rows);
}

json_object *sites_json(struct readings readings, const struct site_request *request)
{
    json_object *array = new_array();
    struct site_row *rows;
    const size_t count = rank(readings, request, &rows);

    for (size_t i = 0; i < count; i++)
        push(array, site_json(&rows[i], request));
    free(rows);
    return array;
}
