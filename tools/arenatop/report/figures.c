#include "report/figures.h"

#include <math.h>

#include "compute/outcome.h"
#include "compute/pool.h"
#include "print/json.h"

enum { HISTORY_POINTS = 400, MAP_CELLS = 1 << 14, MOST_PROCESSES = 200 };

static void put_account(json_object *data, const struct service *service)
{
    const struct account *account = &service->account;
    json_object *parts = new_array();

    for (enum part part = 0; part < RSS_PARTS; part++) {
        json_object *row = new_object();

        put_text(row, "name", part_name(part));
        put_flag(row, "known", account_knows(account, part));
        put_count(row, "bytes", account->resident[part]);
        put_count(row, "rate",
                  service->count == 1 ? whole_number(service->head.growth.parts[part].rate) : 0);
        push(parts, row);
    }
    put(data, "parts", parts);
    put_text(data, "whole", whole_name(account));
    put_text(data, "excuse", service_excuse(service));
    put_count(data, "threads", account->os_threads);
    put_count(data, "pss", service_is_sum(service) ? 0 : account->pss_bytes);
    put_count(data, "peakRss", service->head.reading.seen.peak_rss_bytes);
}

static json_object *moment_json(const struct watch *watch, double time)
{
    json_object *moment = new_array();

    push_count(moment, whole_number(time * 1000));
    for (enum part part = 0; part < RSS_PARTS; part++)
        push_count(moment,
                   whole_number(timeline_part(&watch->timeline, &watch->account, part, time)));
    return moment;
}

static void put_history(json_object *data, const struct watch *watch)
{
    const struct timeline *timeline = &watch->timeline;
    const double start = timeline_start(timeline);
    const double span = timeline_end(timeline) - start;
    json_object *moments = new_array();

    for (int i = 0; span > 0 && i <= HISTORY_POINTS; i++)
        push(moments, moment_json(watch, i == HISTORY_POINTS ? timeline_end(timeline)
                                                             : start + span * i / HISTORY_POINTS));
    put(data, "history", moments);
    put_real(data, "measuredFrom", timeline->has_rss ? timeline->rss_since : -1, 3);
}

/* A cell is '.' if its pools are released, 'o' if they are empty, or else a digit for its fill. */
static void put_pool_map(json_object *data, const struct reading *reading)
{
    const uint64_t pools =
        (uint64_t)reading_count(reading, PA_TABLE_ARENAS) * PA_SEGMENT_ARENA_POOLS;
    const uint64_t per_cell = pools / MAP_CELLS + 1;
    json_object *map = put_object(data, "pools");
    json_object *sizes = new_array();
    char cells[MAP_CELLS + 1] = "";

    for (uint64_t cell = 0; cell * per_cell < pools; cell++) {
        struct patch patch = {0};

        patch_add_pools(&patch, reading, cell * per_cell, smaller((cell + 1) * per_cell, pools));
        cells[cell] =
            patch.used_pools == 0
                ? ".o"[patch.empty_pools != 0]
                : "01234567899"[(int)(10 * share_of(patch.used_bytes, patch.resident_bytes))];
        push_count(sizes, patch.used_pools != 0 ? class_size(patch.main_class) : 0);
    }
    put_text(map, "cells", cells);
    put(map, "sizes", sizes);
    put_count(map, "perCell", per_cell);
    put_count(map, "poolBytes", reading->header.pool_size);
}

static json_object *process_json(const struct relative *member, struct symbols *symbols)
{
    const struct watch *watch = member->watch;
    const struct left left = outcome_left(watch, symbols);
    json_object *row = new_object();

    put_count(row, "pid", watch->identity.pid);
    put_text(row, "title", watch->identity.title);
    put_text(row, "state", process_state_name(watch->identity.state));
    put_count(row, "depth", member->depth);
    put_count(row, "rss", watch->account.rss_bytes);
    put_count(row, "pss", watch->account.pss_bytes);
    put_count(row, "peak", outcome_peak(watch));
    put_count(row, "live", left.is_known ? left.bytes : watch->account.live_bytes);
    put_count(row, "allocs", watch->account.allocs);
    put_real(row, "rate", watch->growth.rate, 0);
    return row;
}

/* Of a run that has ended, the biggest process says most. */
static const struct watch *process_to_detail(const struct service *service)
{
    const struct watch *chosen = service->lead;

    for (size_t i = 0; service->account.rss_bytes == 0 && i < service->count; i++) {
        if (outcome_peak(service->members[i].watch) > outcome_peak(chosen))
            chosen = service->members[i].watch;
    }
    return chosen;
}

void figures_put(json_object *data, const struct service *service, struct symbols *symbols)
{
    const struct identity *head = &service->head.identity;
    const struct watch *detailed = process_to_detail(service);
    json_object *processes = new_array();

    put_text(data, "version", PACKAGE_VERSION);
    put_text(data, "command", head->command);
    put_text(data, "title", head->title);
    put_count(data, "pid", head->pid);
    put_text(data, "state", process_state_name(head->state));
    put_real(data, "started", head->start_time, 3);
    put_real(data, "age", head->age, 3);
    put_text(data, "diagnosis", verdict_of_service(service, symbols).text);
    put_text(data, "caveats", service->head.caveats);
    put_account(data, service);
    for (size_t i = 0; i < smaller(service->count, MOST_PROCESSES); i++)
        push(processes, process_json(&service->members[i], symbols));
    put(data, "processes", processes);
    put_count(data, "processCount", service->count);
    put_count(data, "detailedPid", detailed->identity.pid);
    put_history(data, detailed);
    put(data, "classes",
        new_rows((struct json_rows){&detailed->account, 0, PA_SEGMENT_CLASSES, json_fill_class}));
    put_pool_map(data, &detailed->reading);
}
