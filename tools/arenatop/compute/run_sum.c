#include "compute/run_sum.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/format.h"
#include "base/number.h"

enum { MOST_KEPT = 32, LEAST_OWN_PEAK = 1 << 20, RSS_SLACK = 4 << 20 };

const char *budget_name(enum budget_kind kind)
{
    return (const char *const[]){"peak", "left", "rss"}[kind];
}

void run_sum_doubt(struct run_sum *sum, const char *format, ...)
{
    struct problem doubt;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(doubt.text, sizeof doubt.text, format, arguments);
    va_end(arguments);
    for (int kind = BUDGET_PEAK; kind <= BUDGET_LEFT; kind++) {
        if (sum->budgets[kind].doubt.text[0] == '\0')
            sum->budgets[kind].doubt = doubt;
    }
}

static void weigh(struct budget *budget, const struct watch *watch, uint64_t bytes)
{
    if (budget->worst == NULL || bytes > budget->bytes) {
        budget->worst = watch;
        budget->bytes = bytes;
    }
}

static void count(struct run_sum *sum, const struct watch *watch)
{
    const struct reading *reading = &watch->reading;
    const struct identity *identity = &watch->identity;
    struct budget *left_budget = &sum->budgets[BUDGET_LEFT];

    sum->processes++;
    sum->still_running += identity->state == PROCESS_RUNNING;
    /* One that was killed could not tell its RSS. */
    sum->known_rss_bytes =
        larger(sum->known_rss_bytes, reading->header.peak_rss_bytes != 0
                                         ? reading->header.peak_rss_bytes
                                         : larger(reading->seen.peak_rss_bytes,
                                                  outcome_peak(watch) + outcome_peak(watch) / 4));
    weigh(&sum->budgets[BUDGET_PEAK], watch, outcome_peak(watch));
    weigh(&sum->budgets[BUDGET_RSS], watch,
          larger(reading->header.peak_rss_bytes, reading->seen.peak_rss_bytes));
    if (outcome_doubt(watch) != NULL)
        run_sum_doubt(sum, "%s %s", identity->command, outcome_doubt(watch));
    if (sum->wants_exact && !reading_is_exact(reading))
        run_sum_doubt(sum, "%s did not count every block, as when PYARENA_SAMPLE is 0",
                      identity->command);
    /* This needs names, which take a while. */
    if (!left_budget->is_set && !sum->wants_left)
        return;

    const struct left left = outcome_left(watch, sum->symbols);

    if (left.is_known)
        weigh(left_budget, watch, left.bytes);
    else if (identity->state == PROCESS_RUNNING)
        problem_set(&left_budget->doubt, "%s (pid %u) is still running", identity->command,
                    identity->pid);
    else if (reading->header.state == PA_SEGMENT_EXITED)
        problem_set(&left_budget->doubt, "PYARENA_SAMPLE is 0, which hides what a child left");
}

static bool is_worst(const struct run_sum *sum, const struct watch *watch)
{
    for (int kind = 0; kind < BUDGETS; kind++) {
        if (sum->budgets[kind].worst == watch)
            return true;
    }
    return false;
}

/* Most processes that end without exiting have only gone on to another program. */
static bool only_led_to_exec(const struct watch *watch)
{
    return watch->reading.header.state != PA_SEGMENT_EXITED &&
           watch->identity.state != PROCESS_RUNNING &&
           outcome_peak(watch) < watch->reading.header.inherited_bytes + LEAST_OWN_PEAK;
}

void run_sum_add_newest(struct run_sum *sum)
{
    struct roster *others = &sum->others;
    size_t least = SIZE_MAX;

    if (only_led_to_exec(others->members[others->count - 1])) {
        roster_drop(others, others->count - 1);
        return;
    }
    count(sum, others->members[others->count - 1]);
    for (size_t i = 0; others->count > MOST_KEPT && i < others->count; i++) {
        if (!is_worst(sum, others->members[i]) &&
            (least == SIZE_MAX ||
             outcome_peak(others->members[i]) < outcome_peak(others->members[least])))
            least = i;
    }
    if (least != SIZE_MAX)
        roster_drop(others, least);
}

static int by_falling_peak(const void *left, const void *right)
{
    return COMPARE(outcome_peak(*(struct watch *const *)right),
                   outcome_peak(*(struct watch *const *)left));
}

/* A process that takes no preload shows only by its RSS. */
static void look_for_the_unseen(struct run_sum *sum, bool was_killed, uint64_t rss_bytes)
{
    struct budget *peak = &sum->budgets[BUDGET_PEAK];
    const struct problem doubt_before = peak->doubt;

    if (sum->head == NULL) {
        run_sum_doubt(sum, "the command left no figures");
    } else if (was_killed) {
        problem_set(&sum->budgets[BUDGET_LEFT].doubt, "the command was killed");
    } else if (sum->head->reading.header.state != PA_SEGMENT_EXITED) {
        run_sum_doubt(sum, "%s went on to a program that took no preload",
                      sum->head->identity.command);
    } else if (rss_bytes > sum->known_rss_bytes + sum->known_rss_bytes / 16 + RSS_SLACK) {
        run_sum_doubt(sum, "a process with an RSS of %s took no preload, or was killed",
                      format_bytes(rss_bytes).text);
        sum->budgets[BUDGET_RSS].worst = NULL;
        if (peak->is_set && rss_bytes <= peak->limit)
            peak->doubt = doubt_before;
    }
}

void run_sum_finish(struct run_sum *sum, bool was_killed, uint64_t rss_bytes)
{
    struct budget *rss = &sum->budgets[BUDGET_RSS];

    if (sum->head != NULL)
        count(sum, sum->head);
    look_for_the_unseen(sum, was_killed, rss_bytes);
    rss->bytes = larger(rss->bytes, rss_bytes);
    /* It would be another allocator's RSS. */
    if (sum->head == NULL)
        problem_set(&rss->doubt, "the command left no figures");
    for (struct budget *budget = sum->budgets; budget < sum->budgets + BUDGETS; budget++)
        budget->result = budget->bytes > budget->limit   ? BUDGET_EXCEEDED
                         : budget->doubt.text[0] != '\0' ? BUDGET_UNKNOWN
                                                         : BUDGET_KEPT;
    if (sum->others.count > 0)
        qsort(sum->others.members, sum->others.count, sizeof(struct watch *), by_falling_peak);
}

size_t run_sum_kept(const struct run_sum *sum)
{
    return sum->others.count + (sum->head != NULL);
}

const struct watch *run_sum_process(const struct run_sum *sum, size_t index)
{
    size_t head_place = sum->head != NULL ? 0 : SIZE_MAX;

    while (head_place < sum->others.count &&
           outcome_peak(sum->others.members[head_place]) > outcome_peak(sum->head))
        head_place++;
    return index == head_place ? sum->head : sum->others.members[index - (index > head_place)];
}
