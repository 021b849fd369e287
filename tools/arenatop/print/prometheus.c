#include "print/prometheus.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

/* The samples that a family has for one process. */
enum shape { ONCE, IF_KNOWN, BY_USE, BY_PART, BY_CLASS, BY_GENERATION };

struct family {
    const char *name; /* Those that end in _total are counters. */
    enum shape shape;
    size_t offset; /* Of a uint64_t in the account, or in its class or generation. */
    const char *help;
};

#define ACCOUNT(field) offsetof(struct account, field)
#define CLASS(field) BY_CLASS, offsetof(struct class_account, field)
#define GENERATION(field) BY_GENERATION, offsetof(struct pa_generation_entry, field)

static const struct family families[] = {
    {"resident_bytes", IF_KNOWN, ACCOUNT(rss_bytes), "Resident set size of the process."},
    {"proportional_bytes", IF_KNOWN, ACCOUNT(pss_bytes), "RSS with shared pages divided: PSS."},
    {"memory_bytes", BY_PART, 0, "Resident bytes, by what they are."},
    {"os_threads", IF_KNOWN, ACCOUNT(os_threads), "All threads of the process."},
    {"peak_live_bytes", ONCE, ACCOUNT(peak_live_bytes), "The most that live blocks have taken."},
    {"heap_bytes", ONCE, ACCOUNT(heap_bytes), "Used and empty pools, plus large blocks."},
    {"arena_bytes", BY_USE, 0, "Bytes of the arenas, by use."},
    {"class_allocations_total", CLASS(allocs), "Small blocks allocated."},
    {"class_frees_total", CLASS(frees), "Small blocks freed."},
    {"class_live_blocks", CLASS(live_blocks), "Small blocks in use."},
    {"class_free_blocks", CLASS(free_blocks), "Free blocks in the resident pages of used pools."},
    {"class_pools", CLASS(pools), "Used and full pools."},
    {"large_allocations_total", ONCE, ACCOUNT(large.allocs), "Large blocks allocated."},
    {"large_frees_total", ONCE, ACCOUNT(large.frees), "Large blocks freed."},
    {"large_live_bytes", ONCE, ACCOUNT(large.live_bytes), "Bytes of large blocks in use."},
    {"large_cached_bytes", ONCE, ACCOUNT(large.cached_bytes), "Freed large blocks kept for reuse."},
    {"fallbacks_total", ONCE, ACCOUNT(fallbacks),
     "Small requests that the arenas had no room for."},
    {"remote_frees_total", ONCE, ACCOUNT(remote_frees), "Blocks freed into another thread's pool."},
    {"gc_pending", GENERATION(count), "The count that brings on a generation's collection."},
    {"gc_threshold", GENERATION(threshold), "The count past which a collection is due."},
    {"gc_collections_total", GENERATION(collections), "Collections of a generation."},
    {"gc_collected_objects_total", GENERATION(collected), "Objects that collections freed."},
    {"gc_pause_seconds_total", GENERATION(total_pause_ns), "Time spent collecting."},
    {"gc_last_pause_seconds", GENERATION(last_pause_ns), "The latest collection's pause."},
    {"gc_longest_pause_seconds", GENERATION(longest_pause_ns), "The longest pause so far."},
};

struct subject {
    const struct identity *identity;
    const struct account *account;
};

static void print_heading(FILE *out, const char *name, const char *help)
{
    fprintf(out, "# HELP pyarena_%s %s\n# TYPE pyarena_%s %s\n", name, help, name,
            strstr(name, "_total") != NULL ? "counter" : "gauge");
}

/* Leaves the braces open. The command has no control characters, so no line feed to escape. */
static void print_labels(FILE *out, const char *name, const struct identity *identity)
{
    fprintf(out, "pyarena_%s{pid=\"%u\",command=\"", name, identity->pid);
    /* A program that starts another under a title can put arguments in argv[0] too. */
    for (const char *next = identity->command; *next != '\0' && *next != ' '; next++) {
        if (*next == '"' || *next == '\\')
            fputc('\\', out);
        fputc(*next, out);
    }
    fputc('"', out);
    if (identity->contained)
        fprintf(out, ",pid_namespace=\"%" PRIu64 "\"", identity->pid_namespace);
}

static uint64_t field_of(const void *record, const struct family *family)
{
    uint64_t value;

    memcpy(&value, (const char *)record + family->offset, sizeof value);
    return value;
}

static void print_uses(FILE *out, const struct family *family, struct subject subject)
{
    static const char *const uses[] = {"live", "free_blocks", "empty_pools", "released",
                                       "overhead"};
    const struct arena_bytes *bytes = &subject.account->arena_bytes;
    const uint64_t values[] = {bytes->live, bytes->free_blocks, bytes->empty_pools, bytes->released,
                               bytes->overhead};

    for (size_t i = 0; i < COUNT_OF(uses); i++) {
        print_labels(out, family->name, subject.identity);
        fprintf(out, ",use=\"%s\"} %" PRIu64 "\n", uses[i], values[i]);
    }
}

static void print_parts(FILE *out, const struct family *family, struct subject subject)
{
    uint64_t bytes;

    for (enum part part = 0; subject.account->rss_bytes != 0 && part < RSS_PARTS; part++) {
        if (!account_by_key(subject.account, part, &bytes) ||
            (bytes == 0 && !account_knows(subject.account, part)))
            continue;
        print_labels(out, family->name, subject.identity);
        fprintf(out, ",part=\"%s\"} %" PRIu64 "\n", part_key(part), bytes);
    }
}

static void print_classes(FILE *out, const struct family *family, struct subject subject)
{
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        const struct class_account *class = &subject.account->classes[c];

        if (!class_was_used(class))
            continue;
        print_labels(out, family->name, subject.identity);
        fprintf(out, ",size=\"%u\"} %" PRIu64 "\n", class->size, field_of(class, family));
    }
}

static void print_generations(FILE *out, const struct family *family, struct subject subject)
{
    for (uint32_t i = 0; i < subject.account->generation_count; i++) {
        uint64_t value = field_of(&subject.account->generations[i], family);

        print_labels(out, family->name, subject.identity);
        if (strstr(family->name, "_seconds") != NULL)
            fprintf(out, ",generation=\"%u\"} %.9f\n", i, seconds_of(value));
        else
            fprintf(out, ",generation=\"%u\"} %" PRIu64 "\n", i, value);
    }
}

static void print_samples(FILE *out, const struct family *family, struct subject subject)
{
    if (family->shape == BY_USE) {
        print_uses(out, family, subject);
    } else if (family->shape == BY_PART) {
        print_parts(out, family, subject);
    } else if (family->shape == BY_CLASS) {
        print_classes(out, family, subject);
    } else if (family->shape == BY_GENERATION) {
        print_generations(out, family, subject);
    } else if (family->shape == ONCE || field_of(subject.account, family) != 0) {
        print_labels(out, family->name, subject.identity);
        fprintf(out, "} %" PRIu64 "\n", field_of(subject.account, family));
    }
}

static void print_subjects(FILE *out, const struct subject *subjects, size_t count)
{
    bool any_collector = false;

    print_heading(out, "start_time_seconds", "When the program started, in seconds since 1970.");
    for (size_t i = 0; i < count; i++) {
        print_labels(out, "start_time_seconds", subjects[i].identity);
        fprintf(out, "} %.3f\n", subjects[i].identity->start_time);
        any_collector |= subjects[i].account->generation_count > 0;
    }
    print_heading(out, "threads", "Threads that have a heap.");
    for (size_t i = 0; i < count; i++) {
        print_labels(out, "threads", subjects[i].identity);
        fprintf(out, "} %u\n", subjects[i].account->threads);
    }
    for (const struct family *family = families; family < families + COUNT_OF(families); family++) {
        if (family->shape == BY_GENERATION && !any_collector)
            continue;
        print_heading(out, family->name, family->help);
        for (size_t i = 0; i < count; i++)
            print_samples(out, family, subjects[i]);
    }
}

void prometheus_print_process(FILE *out, const struct identity *identity,
                              const struct account *account)
{
    print_subjects(out, &(struct subject){identity, account}, 1);
}

void prometheus_print_service(FILE *out, const struct service *service)
{
    struct subject *subjects = must_have(calloc(service->count, sizeof *subjects));

    for (size_t i = 0; i < service->count; i++)
        subjects[i] = (struct subject){&service->members[i].watch->identity,
                                       &service->members[i].watch->account};
    print_subjects(out, subjects, service->count);
    free(subjects);
}

/* A copied or forged segment must not put a series in twice. */
static bool is_same_process(const struct identity *a, const struct identity *b)
{
    return a->pid == b->pid && a->contained == b->contained &&
           (!a->contained || a->pid_namespace == b->pid_namespace);
}

void prometheus_print_roster(FILE *out, const struct roster *roster)
{
    struct subject *subjects = must_have(calloc(roster->count + 1, sizeof *subjects));
    size_t in_state[PROCESS_DIED + 1] = {0};
    size_t count = 0;

    for (size_t i = 0; i < roster->count; i++) {
        const struct watch *member = roster->members[i];
        struct subject subject = {&member->identity, &member->account};

        in_state[member->identity.state]++;
        if (member->identity.state != PROCESS_RUNNING)
            continue;
        if (count == 0 || !is_same_process(subjects[count - 1].identity, subject.identity))
            subjects[count++] = subject;
        else if (member->account.rss_bytes != 0) /* Only the true one is matched to its process. */
            subjects[count - 1] = subject;
    }
    print_heading(out, "segments", "Segments found, by the state of their process.");
    for (enum process_state state = PROCESS_RUNNING; state <= PROCESS_DIED; state++)
        fprintf(out, "pyarena_segments{state=\"%s\"} %zu\n", process_state_name(state),
                in_state[state]);
    fprintf(out, "pyarena_segments{state=\"unreadable\"} %u\n",
            roster->forbidden + roster->unusable);
    print_subjects(out, subjects, count);
    free(subjects);
}
