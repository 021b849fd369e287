#include "print/json.h"

#include <math.h>

#include "base/clock.h"
#include "compute/caveats.h"
#include "compute/pool.h"
#include "print/sites_json.h"

enum { SCHEMA = 1, RECENT_EVENTS = 32 };

static void put_given_up(json_object *object, unsigned given_up)
{
    json_object *names = new_array();

    for (unsigned i = 0; i < SACRIFICES; i++) {
        if ((given_up & 1U << i) != 0)
            push_text(names, sacrifice_name(i));
    }
    json_object_object_add(object, "given_up", names);
}

void json_put_account(json_object *object, const struct account *account)
{
    static const char *const details[] = {"heap", "coarse", "measured"};
    json_object *memory = new_object();
    uint64_t bytes;

    put_count(object, "rss_bytes", account->rss_bytes);
    put_count(object, "pss_bytes", account->pss_bytes);
    put_count(object, "os_threads", account->os_threads);
    put_text(object, "detail", details[account->detail]);
    for (enum part part = 0; part < RSS_PARTS; part++) {
        if (account_by_key(account, part, &bytes))
            put_count(memory, part_key(part), bytes);
    }
    put(object, "memory", memory);
}

void json_put_verdict(json_object *object, const struct verdict *verdict)
{
    const struct diagnosis *diagnosis = &verdict->diagnosis;
    json_object *inner = put_object(object, "diagnosis");

    put_text(inner, "cause", diagnosis->cause != NULL ? diagnosis->cause : "none");
    put_text(inner, "part", diagnosis->cause != NULL ? part_key(diagnosis->part) : "none");
    put_count(inner, "pid", verdict->pid);
    put_count(inner, "size", diagnosis->size);
    put_flag(inner, "growing", diagnosis->growing);
    put_real(inner, "bytes_per_second", diagnosis->rate, 1);
    if (diagnosis->has_site)
        put(inner, "blame", site_blame_json(&diagnosis->site));
    put_text(inner, "text", verdict->text);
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
    put_text(object, "title", identity->title);
    json_put_account(object, account);
    put_count(object, "peak_live_bytes", account->peak_live_bytes);
    put_count(object, "heap_bytes", account->heap_bytes);
    put_count(object, "live_bytes", account->live_bytes);
}

struct listing {
    const struct relative *members;
    struct symbols *symbols;
};

/* Naming sites for every process would take long, so only those that grow get theirs. */
static void fill_member(json_object *row, const void *source, size_t index)
{
    const struct listing *listing = source;
    const struct watch *member = listing->members[index].watch;
    const struct verdict verdict =
        verdict_of_watch(member, member->diagnosis.growing ? listing->symbols : NULL);

    put_process(row, &member->identity, &member->account);
    put_real(row, "growth_bytes_per_second", member->growth.rate, 1);
    put_real(row, "allocs_per_second", watch_alloc_rate(member), 1);
    json_put_verdict(row, &verdict);
}

void json_print_list(FILE *out, const struct relative *members, size_t count,
                     struct symbols *symbols)
{
    const struct listing listing = {members, symbols};

    print_and_free(out, new_rows((struct json_rows){&listing, 0, count, fill_member}));
    fputc('\n', out);
}

void json_print_service(FILE *out, const struct service *service, struct symbols *symbols)
{
    const struct listing listing = {service->members, symbols};
    const struct verdict verdict = verdict_of_service(service, symbols);
    const struct identity *head = &service->head.identity;
    json_object *object = new_object();

    put_count(object, "schema", SCHEMA);
    put_count(object, "pid", head->pid);
    put_text(object, "command", head->command);
    put_text(object, "state", process_state_name(head->state));
    json_put_account(object, &service->account);
    put_real(object, "growth_bytes_per_second", service->rate, 1);
    json_put_verdict(object, &verdict);
    put(object, "processes",
        new_rows((struct json_rows){&listing, 0, service->count, fill_member}));
    print_and_free(out, object);
    fputc('\n', out);
}

void json_fill_class(json_object *row, const void *account, size_t index)
{
    const struct class_account *class = &((const struct account *)account)->classes[index];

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
    put_count(row, "rss_bytes",
              timeline->has_rss && time >= timeline->rss_since && time <= timeline->rss_until
                  ? whole_number(timeline_value(timeline, SERIES_RSS, time))
                  : 0);
}

/* The older and coarser division of the same bytes. */
static void put_rss_parts(json_object *parts, const struct account *account)
{
    static const uint64_t none[RSS_PARTS];
    const uint64_t *resident = account->rss_bytes != 0 ? account->resident : none;
    const uint64_t cached = smaller(account->large.cached_bytes, resident[PART_LARGE_FREE]);

    put_count(parts, "live", resident[PART_LIVE]);
    put_count(parts, "free_blocks", resident[PART_FREE]);
    put_count(parts, "empty_pools", resident[PART_EMPTY]);
    put_count(parts, "large", resident[PART_LARGE] + cached);
    put_count(parts, "files", resident[PART_FILES] + resident[PART_SHARED]);
    put_count(parts, "other",
              resident[PART_LARGE_FREE] - cached + resident[PART_STACKS] + resident[PART_MAPPINGS] +
                  resident[PART_UNKNOWN]);
}

static void put_sums(json_object *object, const struct account *account)
{
    json_object *bytes = put_object(object, "arena_bytes");
    json_object *large = put_object(object, "large");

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
    put_rss_parts(put_object(object, "rss_parts"), account);
    put_count(object, "fallbacks", account->fallbacks);
}

void json_print_watch(FILE *out, const struct watch *watch, struct symbols *symbols)
{
    const struct verdict verdict = verdict_of_watch(watch, symbols);
    const struct account *account = &watch->account;
    const struct timeline *timeline = &watch->timeline;
    const size_t known_seconds =
        (size_t)fmin(TREND_SECONDS, ceil(timeline_end(timeline) - timeline_start(timeline)));
    const size_t events = watch->events.count;
    json_object *object = new_object();

    put_count(object, "schema", SCHEMA);
    put_process(object, &watch->identity, account);
    put_count(object, "pool_bytes", watch->reading.header.pool_size);
    put_text(object, "detail_text", account_excuse(account, &watch->reading));
    json_put_verdict(object, &verdict);
    put_sums(object, account);

    json_object *ring = put_object(object, "ring");
    put_count(ring, "records", watch->ring.records);
    put_count(ring, "lost", watch->ring.lost);
    put_count(ring, "written", watch->ring.written);

    put(object, "classes",
        new_rows((struct json_rows){account, 0, PA_SEGMENT_CLASSES, json_fill_class}));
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
