#include "print/json.h"

#include <math.h>

#include "base/clock.h"
#include "base/json_put.h"
#include "compute/caveats.h"
#include "compute/pool.h"

enum { SCHEMA = 1, RECENT_EVENTS = 32 };

static void put_given_up(json_object *object, unsigned given_up)
{
    json_object *names = must_have(json_object_new_array());

    for (unsigned i = 0; i < SACRIFICES; i++) {
        if ((given_up & 1U << i) != 0)
            json_object_array_add(names, json_object_new_string(sacrifice_name(i)));
    }
    json_object_object_add(object, "given_up", names);
}

static void put_process(json_object *object, const struct identity *identity,
                        const struct account *account)
{
    put_count(object, "pid", identity->pid);
    put_text(object, "command", identity->command);
    put_text(object, "arguments", identity->arguments);
    put_text(object, "state", process_state_name(identity->state));
    put_count(object, "uid", identity->uid);
    put_count(object, "parent_pid", identity->parent_pid);
    put_count(object, "inner_pid", identity->inner_pid);
    put_count(object, "pid_namespace", identity->pid_namespace);
    put_real(object, "start_time", identity->start_time, 3);
    put_real(object, "age_seconds", identity->age, 3);
    put_flag(object, "incomplete", identity->incomplete);
    put_given_up(object, identity->given_up);
    put_flag(object, "caches_large", identity->caches_large);
    put_flag(object, "purges_large", identity->purges_large);
    put_count(object, "rss_bytes", account->rss_bytes);
    put_count(object, "heap_bytes", account->heap_bytes);
    put_count(object, "live_bytes", account->live_bytes);
}

static void fill_member(json_object *row, const void *source, size_t index)
{
    const struct member *member = &((const struct roster *)source)->members[index];

    put_process(row, &member->identity, &member->account);
    put_real(row, "growth_bytes_per_second", member->growth, 1);
    put_real(row, "allocs_per_second", member->alloc_rate, 1);
}

void json_print_roster(FILE *out, const struct roster *roster)
{
    print_and_free(out, new_rows((struct json_rows){roster, 0, roster->count, fill_member}));
    fputc('\n', out);
}

static void fill_class(json_object *row, const void *source, size_t index)
{
    const struct class_account *class = &((const struct account *)source)->classes[index];

    put_count(row, "size", class->size);
    put_count(row, "allocs", class->allocs);
    put_count(row, "frees", class->frees);
    put_count(row, "live_blocks", class->live_blocks);
    put_count(row, "free_blocks", class->free_blocks);
    put_count(row, "pools", class->pools);
    put_count(row, "released_bytes", class->released_bytes);
}

static void fill_arena(json_object *row, const void *source, size_t index)
{
    struct arena_account arena;

    arena_account_of(&arena, source, (uint32_t)index);
    put_address(row, "address", arena.address);
    put_count(row, "used_pools", arena.used_pools);
    put_count(row, "empty_pools", arena.empty_pools);
    put_count(row, "released_pools", arena.released_pools);
    put_count(row, "used_bytes", arena.used_bytes);
}

static void fill_thread(json_object *row, const void *source, size_t index)
{
    const struct thread *thread = &((const struct threads *)source)->rows[index];

    put_count(row, "tid", thread->tid);
    put_count(row, "allocs", thread->counts[THREAD_ALLOCS]);
    put_count(row, "frees", thread->counts[THREAD_FREES]);
    put_count(row, "remote_frees", thread->counts[THREAD_REMOTE_FREES]);
}

static void fill_generation(json_object *row, const void *source, size_t index)
{
    const struct pa_generation_entry *entry = &((const struct account *)source)->generations[index];

    put_count(row, "generation", index);
    put_count(row, "count", entry->count);
    put_count(row, "threshold", entry->threshold);
    put_flag(row, "automatic", entry->automatic != 0);
    put_count(row, "collections", entry->collections);
    put_count(row, "collected", entry->collected);
    put_real(row, "total_pause_seconds", seconds_of(entry->total_pause_ns), 9);
    put_real(row, "last_pause_seconds", seconds_of(entry->last_pause_ns), 9);
    put_real(row, "longest_pause_seconds", seconds_of(entry->longest_pause_ns), 9);
}

static void fill_event(json_object *row, const void *source, size_t index)
{
    const struct event *event = &((const struct events *)source)->rows[index];

    put_real(row, "age_seconds", event->time, 3);
    put_text(row, "kind", event_name(event));
    put_count(row, "repeats", event->repeats);
    put_text(row, "text", event_describe(event).text);
}

/* One row a second; row TREND_SECONDS is the present. */
static void fill_history(json_object *row, const void *source, size_t index)
{
    static const char *const keys[] = {
        [PART_LIVE] = "live",   [PART_FREE] = "free_blocks", [PART_EMPTY] = "empty_pools",
        [PART_LARGE] = "large", [SERIES_ALLOCS] = "allocs",  [SERIES_FREES] = "frees",
    };
    const struct timeline *timeline = source;
    double time =
        fmax(timeline_start(timeline), timeline_end(timeline) - (double)(TREND_SECONDS - index));

    put_real(row, "age_seconds", time, 3);
    for (int series = 0; series < (int)COUNT_OF(keys); series++)
        if (keys[series] != NULL)
            put_count(row, keys[series], whole_number(timeline_value(timeline, series, time)));
}

static void put_sums(json_object *object, const struct account *account)
{
    static const char *const part_keys[RSS_PARTS] = {"live",  "free_blocks", "empty_pools",
                                                     "large", "files",       "other"};
    json_object *bytes = put_object(object, "arena_bytes");
    json_object *large = put_object(object, "large");
    json_object *parts = put_object(object, "rss_parts");

    put_count(bytes, "total", account->arena_bytes.total);
    put_count(bytes, "live", account->arena_bytes.live);
    put_count(bytes, "free_blocks", account->arena_bytes.free_blocks);
    put_count(bytes, "empty_pools", account->arena_bytes.empty_pools);
    put_count(bytes, "released", account->arena_bytes.released);
    put_count(bytes, "overhead", account->arena_bytes.overhead);
    put_count(large, "allocs", account->large.allocs);
    put_count(large, "frees", account->large.frees);
    put_count(large, "live_bytes", account->large.live_bytes);
    put_count(large, "cached_bytes", account->large.cached_bytes);
    for (int part = 0; part < RSS_PARTS; part++)
        put_count(parts, part_keys[part], account->rss_bytes != 0 ? account->resident[part] : 0);
    put_count(object, "fallbacks", account->fallbacks);
}

static void put_diagnosis(json_object *object, const struct diagnosis *diagnosis)
{
    json_object *inner = put_object(object, "diagnosis");

    put_text(inner, "cause", diagnosis->cause != NULL ? diagnosis->cause : "none");
    put_count(inner, "size", diagnosis->size);
    put_flag(inner, "growing", diagnosis->growing);
    put_text(inner, "text", diagnosis->text);
}

void json_print_watch(FILE *out, const struct watch *watch)
{
    const struct account *account = &watch->account;
    const struct timeline *timeline = &watch->timeline;
    const size_t known_seconds =
        (size_t)fmin(TREND_SECONDS, ceil(timeline_end(timeline) - timeline_start(timeline)));
    const size_t events = watch->events.count;
    json_object *object = new_object();

    put_count(object, "schema", SCHEMA);
    put_process(object, &watch->identity, account);
    put_count(object, "pool_bytes", watch->reading.header.pool_size);
    put_diagnosis(object, &watch->diagnosis);
    put_sums(object, account);

    json_object *ring = put_object(object, "ring");
    put_count(ring, "records", watch->ring.records);
    put_count(ring, "lost", watch->ring.lost);
    put_count(ring, "written", watch->ring.written);

    put(object, "classes",
        new_rows((struct json_rows){account, 0, PA_SEGMENT_CLASSES, fill_class}));
    put(object, "arenas",
        new_rows((struct json_rows){&watch->reading, 0, account->arenas, fill_arena}));
    put(object, "threads",
        new_rows((struct json_rows){&watch->threads, 1, watch->threads.count, fill_thread}));
    put(object, "generations",
        new_rows((struct json_rows){account, 0, account->generation_count, fill_generation}));
    put(object, "history",
        new_rows((struct json_rows){timeline, TREND_SECONDS - known_seconds, TREND_SECONDS + 1,
                                    fill_history}));
    put(object, "events",
        new_rows(
            (struct json_rows){&watch->events, excess(events, RECENT_EVENTS), events, fill_event}));
    print_and_free(out, object);
    fputc('\n', out);
}
