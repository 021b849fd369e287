#include "print/summary.h"

#include <sys/wait.h>

#include "base/number.h"
#include "base/text.h"
#include "print/plain.h"
#include "print/sites_json.h"
#include "print/sites_plain.h"

enum { SCHEMA = 1, LISTED_PROCESSES = 10, DETAILED_PROCESSES = 3 };
enum { TEXT_SITES = 3, BLAMED_SITES = 5, TEXT_FRAMES = 3, JSON_SITES = 20, JSON_FRAMES = 32 };

static bool print_sites(FILE *out, const struct watch *watch, struct site_query query, size_t count)
{
    const struct reading *reading = &watch->reading;

    return sites_print_table(out, (struct readings){&reading, 1},
                             &(struct site_request){query, count, TEXT_FRAMES});
}

static void print_peak(FILE *out, const struct watch *watch, struct symbols *symbols)
{
    const struct pa_segment_header *header = &watch->reading.header;
    const uint64_t peak = outcome_peak(watch);

    fprintf(out, "\nPeak: %s", format_bytes(peak).text);
    if (peak - watch->account.peak_live_bytes > peak / 20)
        fprintf(out, " with its own mappings; at most %s came from malloc",
                format_bytes(watch->account.peak_live_bytes).text);
    if (header->inherited_bytes > peak / 20)
        fprintf(out, "; it inherited %s", format_bytes(header->inherited_bytes).text);
    fputs(".\n", out);
    print_sites(out, watch, outcome_peak_query(symbols), TEXT_SITES);
}

static void print_left(FILE *out, const struct watch *watch, struct symbols *symbols)
{
    const bool is_exact = reading_is_exact(&watch->reading);
    const struct left left = outcome_left(watch, symbols);

    if (!left.is_known)
        return;
    if (left.bytes == 0) {
        fputs("\nLeft at exit: nothing.\n", out);
        return;
    }
    fprintf(out, "\nLeft at exit: %s%s%s in %s block%s.\n", is_exact ? "" : "about ",
            is_exact ? format_count(left.bytes).text : format_bytes(left.bytes).text,
            is_exact ? " B" : "", format_count(left.blocks).text, left.blocks == 1 ? "" : "s");
    if (!print_sites(out, watch, outcome_left_query(&watch->reading, symbols), TEXT_SITES))
        fputs("None was sampled; --exact names them, and leaves out the C library's own.\n", out);
}

static void print_processes(FILE *out, const struct run_sum *sum)
{
    const size_t listed = smaller(run_sum_kept(sum), LISTED_PROCESSES);

    fprintf(out, "\n%7s %10s %10s %13s  %s\n", "PID", "PEAK", "LEFT", "ALLOCS", "COMMAND");
    for (size_t i = 0; i < listed; i++) {
        const struct watch *watch = run_sum_process(sum, i);
        const struct left left = outcome_left(watch, sum->symbols);
        char title[36];

        text_clean(title, sizeof title, watch->identity.title, SIZE_MAX);
        fprintf(out, "%7u %10s %10s %13s  %s\n", watch->identity.pid,
                format_bytes(outcome_peak(watch)).text,
                left.is_known                              ? format_bytes(left.bytes).text
                : watch->identity.state == PROCESS_RUNNING ? "running"
                                                           : "-",
                format_count(watch->account.allocs).text, title);
    }
    if (sum->processes > listed)
        fprintf(out, "%45s%s more, with lower peaks\n", "",
                format_count(sum->processes - listed).text);
}

void summary_print(FILE *out, const struct run_sum *sum)
{
    const char *doubt = sum->budgets[BUDGET_PEAK].doubt.text;

    if (sum->processes > 1)
        print_processes(out, sum);
    else if (run_sum_kept(sum) == 1)
        plain_print_counts(out, run_sum_process(sum, 0));
    for (size_t i = 0; i < smaller(run_sum_kept(sum), DETAILED_PROCESSES); i++) {
        const struct watch *watch = run_sum_process(sum, i);

        if (outcome_peak(watch) < outcome_peak(run_sum_process(sum, 0)) / 4)
            break;
        if (sum->processes > 1)
            fprintf(out, "\n--- %s (pid %u)\n", watch->identity.command, watch->identity.pid);
        print_peak(out, watch, sum->symbols);
        print_left(out, watch, sum->symbols);
    }
    if (*doubt != '\0' && sum->head != NULL)
        fprintf(out, "\nThis is not the whole run: %s.\n", doubt);
}

static void print_excess(FILE *out, const struct run_sum *sum, enum budget_kind kind)
{
    static const char *const deeds[BUDGETS] = {"peaked at", "left", "reached an RSS of"};
    const struct budget *budget = &sum->budgets[kind];
    const struct watch *worst = budget->worst;
    char who[96] = "a process";

    if (worst != NULL)
        snprintf(who, sizeof who, "%s (pid %u)", worst->identity.command, worst->identity.pid);
    fprintf(out, "arenatop: over budget: %s %s %s (%s B), and --max-%s is %s\n", who, deeds[kind],
            format_bytes(budget->bytes).text, format_count(budget->bytes).text, budget_name(kind),
            format_bytes(budget->limit).text);
    if (worst != NULL &&
        !print_sites(out, worst,
                     kind == BUDGET_LEFT ? outcome_left_query(&worst->reading, sum->symbols)
                                         : outcome_peak_query(sum->symbols),
                     BLAMED_SITES) &&
        !sum->wants_exact)
        fputs("No block of it was sampled; --exact names every one.\n", out);
}

void summary_print_budgets(FILE *out, const struct run_sum *sum)
{
    for (enum budget_kind kind = 0; kind < BUDGETS; kind++) {
        const struct budget *budget = &sum->budgets[kind];

        if (budget->is_set && budget->result == BUDGET_EXCEEDED)
            print_excess(out, sum, kind);
        else if (budget->is_set && budget->result == BUDGET_UNKNOWN)
            fprintf(out, "arenatop: cannot check --max-%s: %s\n", budget_name(kind),
                    budget->doubt.text);
    }
}

static json_object *process_json(const struct watch *watch, struct symbols *symbols)
{
    const struct reading *reading = &watch->reading;
    const struct readings readings = {&reading, 1};
    const struct left left = outcome_left(watch, symbols);
    json_object *object = new_object();

    put_count(object, "pid", watch->identity.pid);
    put_text(object, "command", watch->identity.command);
    put_text(object, "arguments", watch->identity.arguments);
    put_text(object, "state", process_state_name(watch->identity.state));
    put_flag(object, "exact", reading_is_exact(reading) && outcome_inexactness(reading) == NULL);
    put_count(object, "allocs", watch->account.allocs);
    put_count(object, "peak_bytes", outcome_peak(watch));
    put_count(object, "peak_live_bytes", watch->account.peak_live_bytes);
    put(object, "peak_sites",
        sites_json(readings,
                   &(struct site_request){outcome_peak_query(symbols), JSON_SITES, JSON_FRAMES}));
    if (!left.is_known)
        return object;
    put_count(object, "left_bytes", left.bytes);
    put_count(object, "left_blocks", left.blocks);
    put(object, "left_sites",
        sites_json(readings, &(struct site_request){outcome_left_query(reading, symbols),
                                                    JSON_SITES, JSON_FRAMES}));
    return object;
}

static json_object *budgets_json(const struct run_sum *sum)
{
    static const char *const results[] = {"kept", "exceeded", "unknown"};
    json_object *array = new_array();

    for (enum budget_kind kind = 0; kind < BUDGETS; kind++) {
        if (!sum->budgets[kind].is_set)
            continue;

        json_object *object = new_object();

        put_text(object, "name", budget_name(kind));
        put_count(object, "limit_bytes", sum->budgets[kind].limit);
        put_count(object, "bytes", sum->budgets[kind].bytes);
        put_text(object, "result", results[sum->budgets[kind].result]);
        put_text(object, "doubt", sum->budgets[kind].doubt.text);
        push(array, object);
    }
    return array;
}

static json_object *command_json(char *const *command)
{
    json_object *array = new_array();
    char word[4096];

    for (; *command != NULL; command++) {
        text_clean(word, sizeof word, *command, SIZE_MAX);
        push_text(array, word);
    }
    return array;
}

void summary_print_json(FILE *out, const struct run_sum *sum, char *const *command, int status,
                        double seconds)
{
    json_object *object = new_object();
    json_object *processes = new_array();

    put_count(object, "schema", SCHEMA);
    put(object, "command", command_json(command));
    put_count(object, "status",
              (uint64_t)(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status)));
    put_real(object, "seconds", seconds, 3);
    put_count(object, "peak_rss_bytes", sum->budgets[BUDGET_RSS].bytes);
    if (sum->budgets[BUDGET_PEAK].worst != NULL)
        put_count(object, "peak_bytes", sum->budgets[BUDGET_PEAK].bytes);
    if (sum->budgets[BUDGET_LEFT].worst != NULL)
        put_count(object, "left_bytes", sum->budgets[BUDGET_LEFT].bytes);
    put_text(object, "doubt", sum->budgets[BUDGET_PEAK].doubt.text);
    put(object, "budgets", budgets_json(sum));
    put_count(object, "process_count", sum->processes);
    for (size_t i = 0; i < run_sum_kept(sum); i++)
        push(processes, process_json(run_sum_process(sum, i), sum->symbols));
    put(object, "processes", processes);
    print_and_free(out, object);
    fputc('\n', out);
}
