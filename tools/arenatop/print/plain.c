#include "print/plain.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/number.h"
#include "base/text.h"

enum { LINE_WIDTH = 80, BAR_WIDTH = 30, RECENT_EVENTS = 5, HISTORY_ROWS = 6, BUSIEST_CLASSES = 5 };

static struct figure known_bytes(uint64_t bytes)
{
    return bytes != 0 ? format_bytes(bytes) : (struct figure){"-"};
}

static const char *const ascii_branches[] = {"  ", "| ", "`-", "|-"};

void plain_print_list(FILE *out, const struct relative *members, size_t count)
{
    char branch[32];

    fprintf(out, "%7s %-8s %-7s %9s %9s %9s %12s %s\n", "PID", "USER", "STATE", "RSS", "HEAP",
            "LIVE", "GROWTH", "COMMAND");
    for (size_t i = 0; i < count; i++) {
        const struct identity *identity = &members[i].watch->identity;
        const struct account *account = &members[i].watch->account;

        family_draw_branch(branch, sizeof branch, &members[i], ascii_branches);
        fprintf(out, "%7u %-8s %-7s %9s %9s %9s %12s %s%s%s\n", identity->pid,
                user_name(identity->uid), process_state_name(identity->state),
                known_bytes(account->rss_bytes).text, format_bytes(account->heap_bytes).text,
                format_bytes(account->live_bytes).text,
                format_byte_rate(members[i].watch->growth.rate).text, branch,
                identity->contained ? "[container] " : "", identity->title);
    }
}

void plain_print_paragraph(FILE *out, const char *text)
{
    while (*text != '\0') {
        size_t length = text_wrap(text, LINE_WIDTH);

        fprintf(out, "%.*s\n", (int)length, text);
        text += length + strspn(text + length, " ");
    }
}

static void print_heading(FILE *out, const struct identity *identity, const struct account *account)
{
    fprintf(out, "%s\npid %u", identity->title, identity->pid);
    if (identity->contained)
        fprintf(out, " (%u in its container)", identity->inner_pid);
    fprintf(out, ", user %s, %s %s %s", user_name(identity->uid),
            process_state_name(identity->state),
            identity->state == PROCESS_RUNNING  ? "for"
            : identity->state == PROCESS_EXITED ? "after"
                                                : "after at least",
            format_age(identity->age).text);
    if (account->processes != 0)
        fprintf(out, ", %u process%s", account->processes, account->processes == 1 ? "" : "es");
    if (account->os_threads != 0)
        fprintf(out, ", %s thread%s", format_count(account->os_threads).text,
                account->os_threads == 1 ? "" : "s");
    fputc('\n', out);
}

static void print_verdict(FILE *out, struct verdict verdict)
{
    char *step = strstr(verdict.text, " Next: ");

    if (verdict.text[0] != '\0')
        fputc('\n', out);
    /* On a line of its own, so that it can be copied. */
    if (step != NULL)
        *step++ = '\0';
    plain_print_paragraph(out, verdict.text);
    plain_print_paragraph(out, step != NULL ? step : "");
}

static void print_part(FILE *out, const struct account *account, enum part part)
{
    const double share = account_share(account, part);
    const uint64_t allocated = part == PART_LARGE ? account->large.live_bytes : 0;
    long length = lround(share * BAR_WIDTH);

    if (!account_knows(account, part))
        fprintf(out, "  %-18s %10s", part_name(part), "?");
    else
        fprintf(out, "  %-18s %10s %4s%s", part_name(part),
                format_bytes(account->resident[part]).text, format_percent(share).text,
                length > 0 ? " " : "");
    while (length-- > 0)
        fputc('#', out);
    if (account->resident[part] < allocated / 10 * 9)
        fprintf(out, " (%s allocated)", format_bytes(allocated).text);
    fputc('\n', out);
}

static void print_parts(FILE *out, const struct account *account, const char *excuse)
{
    fprintf(out, "\n%-20s %10s", account->rss_bytes != 0 ? whole_name(account) : "Heap",
            format_bytes(account_whole(account)).text);
    if (account->pss_bytes != 0 && account->processes == 0)
        fprintf(out, "      PSS %s", format_bytes(account->pss_bytes).text);
    fputc('\n', out);
    for (enum part part = 0; part < (account->rss_bytes != 0 ? RSS_PARTS : HEAP_PARTS); part++)
        print_part(out, account, part);
    plain_print_paragraph(out, excuse);
}

static void print_members(FILE *out, const struct service *service)
{
    char branch[32];

    fprintf(out, "\n%7s %-8s %9s %9s %9s %12s %s\n", "PID", "USER", "PSS", "RSS", "PEAK LIVE",
            "GROWTH", "COMMAND");
    for (const struct relative *member = service->members;
         member < service->members + service->count; member++) {
        const struct watch *watch = member->watch;

        family_draw_branch(branch, sizeof branch, member, ascii_branches);
        fprintf(out, "%7u %-8s %9s %9s %9s %12s %s%s\n", watch->identity.pid,
                user_name(watch->identity.uid), known_bytes(watch->account.pss_bytes).text,
                known_bytes(watch->account.rss_bytes).text,
                format_bytes(watch->account.peak_live_bytes).text,
                format_byte_rate(watch->growth.rate).text, branch, watch->identity.title);
    }
    if (service->others.forbidden + service->others.unusable > 0)
        fprintf(out, "%u more could not be read; as root, other users' can.\n",
                service->others.forbidden + service->others.unusable);
}

void plain_print_service(FILE *out, const struct service *service, struct symbols *symbols)
{
    print_heading(out, &service->head.identity, &service->account);
    print_verdict(out, verdict_of_service(service, symbols));
    print_parts(out, &service->account, service_excuse(service));
    print_members(out, service);
}

static void print_class_heading(FILE *out)
{
    fprintf(out, "\n%6s %13s %10s %8s %5s %16s %16s\n", "CLASS", "LIVE BLOCKS", "LIVE", "POOLS",
            "FILL", "ALLOCS", "FREES");
}

static void print_class(FILE *out, const struct class_account *class)
{
    uint64_t capacity = class->live_blocks + class->free_blocks;

    fprintf(out, "%4u B %13s %10s %8s %5s %16s %16s\n", class->size,
            format_count(class->live_blocks).text,
            format_bytes(class->live_blocks * class->size).text, format_count(class->pools).text,
            capacity != 0 ? format_percent(share_of(class->live_blocks, capacity)).text : "-",
            format_count(class->allocs).text, format_count(class->frees).text);
}

static void print_large(FILE *out, const struct large_account *large)
{
    fprintf(out, "%6s %13s %10s %8s %5s %16s %16s\n", "large",
            format_count(excess(large->allocs, large->frees)).text,
            format_bytes(large->live_bytes).text, "-", "-", format_count(large->allocs).text,
            format_count(large->frees).text);
}

static void print_arenas(FILE *out, const struct account *account)
{
    const struct arena_bytes *bytes = &account->arena_bytes;

    fprintf(out,
            "\n%s arena%s, %s: %s live + %s free blocks +\n  %s empty pools + %s released + %s "
            "overhead\n",
            format_count(account->arenas).text, account->arenas == 1 ? "" : "s",
            format_bytes(bytes->total).text, format_bytes(bytes->live).text,
            format_bytes(bytes->free_blocks).text, format_bytes(bytes->empty_pools).text,
            format_bytes(bytes->released).text, format_bytes(bytes->overhead).text);
}

static void print_generations(FILE *out, const struct account *account)
{
    if (account->generation_count > 0)
        fprintf(out, "\n%3s %17s %12s %14s %9s %9s %9s\n", "GEN", "COUNT/THRESHOLD", "COLLECTIONS",
                "COLLECTED", "PAUSED", "LAST", "LONGEST");
    for (uint32_t i = 0; i < account->generation_count; i++) {
        const struct pa_generation_entry *entry = &account->generations[i];
        char progress[80];

        snprintf(progress, sizeof progress, "%s/%s", format_count(entry->count).text,
                 entry->automatic ? format_count(entry->threshold).text : "off");
        fprintf(out, "%3u %17s %12s %14s %9s %9s %9s\n", i, progress,
                format_count(entry->collections).text, format_count(entry->collected).text,
                format_seconds(seconds_of(entry->total_pause_ns)).text,
                format_seconds(seconds_of(entry->last_pause_ns)).text,
                format_seconds(seconds_of(entry->longest_pause_ns)).text);
    }
}

static void print_history(FILE *out, const struct timeline *timeline)
{
    const double end = timeline_end(timeline);
    const double span = end - timeline_trend_start(timeline, SERIES_HEAP);

    if (span < 0.5)
        return;
    fprintf(out, "\n%7s %10s %10s %10s %10s %10s\n", "HISTORY", "HEAP", "SMALL", "FREE", "EMPTY",
            "LARGE");
    for (int row = HISTORY_ROWS; row >= 0; row--) {
        double time = end - span * row / HISTORY_ROWS;

        fprintf(out, "%6.1fs %10s", time - end,
                format_bytes(whole_number(timeline_value(timeline, SERIES_HEAP, time))).text);
        for (int part = 0; part < HEAP_PARTS; part++)
            fprintf(out, " %10s",
                    format_bytes(whole_number(timeline_value(timeline, part, time))).text);
        fputc('\n', out);
    }
}

static void print_events(FILE *out, const struct watch *watch)
{
    const struct events *events = &watch->events;

    if (events->count > 0)
        fprintf(out, "\n%7s %-15s %6s  %s\n", "AGO", "EVENT", "TIMES", "DETAIL");
    for (size_t i = excess(events->count, RECENT_EVENTS); i < events->count; i++) {
        const struct event *event = &events->rows[i];

        fprintf(out, "%7s %-15s %6u  %s\n", format_age(watch->identity.age - event->time).text,
                event_name(event), event->repeats, event_describe(event).text);
    }
}

void plain_print_watch(FILE *out, const struct watch *watch, struct symbols *symbols)
{
    const struct account *account = &watch->account;

    print_heading(out, &watch->identity, account);
    plain_print_paragraph(out, watch->caveats);
    print_verdict(out, verdict_of_watch(watch, symbols));
    print_parts(out, account, account_excuse(account, &watch->reading));
    print_class_heading(out);
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++)
        if (class_was_used(&account->classes[c]))
            print_class(out, &account->classes[c]);
    print_large(out, &account->large);
    print_arenas(out, account);
    print_generations(out, account);
    print_history(out, &watch->timeline);
    print_events(out, watch);
}

static void print_busiest_classes(FILE *out, const struct account *account)
{
    print_class_heading(out);
    for (int c = 0; c < PA_SEGMENT_CLASSES; c++) {
        const uint64_t allocs = account->classes[c].allocs;
        int busier = 0;

        for (int other = 0; other < PA_SEGMENT_CLASSES; other++)
            busier += account->classes[other].allocs > allocs ||
                      (account->classes[other].allocs == allocs && other < c);
        if (allocs > 0 && busier < BUSIEST_CLASSES)
            print_class(out, &account->classes[c]);
    }
    print_large(out, &account->large);
}

void plain_print_counts(FILE *out, const struct watch *watch)
{
    const struct account *account = &watch->account;
    const uint64_t small = account->allocs - account->large.allocs;
    char caveats[CAVEATS_SIZE];

    fprintf(out, "%s allocations, %s of them from the arenas; %s frees.\n",
            format_count(account->allocs).text,
            format_percent(share_of(small, account->allocs)).text,
            format_count(account->frees).text);
    caveats_write(caveats, sizeof caveats, &watch->reading, account, 1U << GAVE_UP_HISTORY);
    plain_print_paragraph(out, caveats);
    if (account->allocs > 0)
        print_busiest_classes(out, account);
    print_generations(out, account);
}

void plain_print_progress(FILE *out, const struct watch *watch)
{
    const struct account *account = &watch->account;

    fprintf(out, "%5s  RSS %9s  live %9s  free %9s  large %9s  %5s/s\n",
            format_age(watch->identity.age).text, known_bytes(account->rss_bytes).text,
            format_bytes(account->parts[PART_LIVE]).text,
            format_bytes(account->parts[PART_FREE] + account->parts[PART_EMPTY]).text,
            format_bytes(account->parts[PART_LARGE]).text,
            format_compact(timeline_rate(&watch->timeline, SERIES_ALLOCS)).text);
}
