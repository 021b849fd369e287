#include "compare/contest.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/signals.h"
#include "compare/run.h"

enum { PROGRESS_WIDTH = 20, PROGRESS_LINE = 76 };

struct referee {
    const struct contest *contest;
    struct stage stage;
    char program[PATH_MAX];
    const char *first_name; /* Whose output the others must match; NULL before the first run. */
    uint64_t first_hash;
    uint64_t runs_done; /* Warm-ups too, and the runs of entrants that dropped out. */
    uint64_t runs_planned;
    bool on_terminal;
};

static void show_progress(const struct referee *referee, const struct entrant *entrant,
                          const char *activity)
{
    static const char full[PROGRESS_WIDTH + 1] = "####################";
    const uint64_t percent = 100 * referee->runs_done / referee->runs_planned;
    char line[2 * PROGRESS_LINE];

    if (!referee->on_terminal)
        return;
    snprintf(line, sizeof line, "[%-*.*s] %2" PRIu64 "%%  %.24s: %.24s", PROGRESS_WIDTH,
             (int)(percent * PROGRESS_WIDTH / 100), full, percent, entrant->allocator.name,
             activity);
    fprintf(stderr, "\r%-*.*s", PROGRESS_LINE, PROGRESS_LINE, line);
}

static bool accept_run(struct referee *referee, struct entrant *entrant, const struct run *run)
{
    const char *colon = run->last_error[0] != '\0' ? ": " : "";

    if (WIFSIGNALED(run->status))
        return problem_set(&entrant->problem, "killed by signal %d (%s)%s%s", WTERMSIG(run->status),
                           strsignal(WTERMSIG(run->status)), colon, run->last_error);
    if (run->status != 0 && !referee->contest->ignore_status)
        return problem_set(&entrant->problem, "exit status %d%s%s", WEXITSTATUS(run->status), colon,
                           run->last_error);
    if (referee->first_name == NULL) {
        referee->first_name = entrant->allocator.name;
        referee->first_hash = run->output_hash;
    }
    if (run->output_hash != referee->first_hash)
        return problem_set(&entrant->problem, "the output differs from the first run's, under %s",
                           referee->first_name);
    return true;
}

static void score(struct entrant *entrant, const struct run *run)
{
    sample_add(&entrant->seconds, run->seconds);
    sample_add(&entrant->cpu_seconds, run->cpu_seconds);
    sample_add(&entrant->peak_rss_bytes, run->peak_rss_bytes);
    sample_add(&entrant->page_faults, run->page_faults);
}

/* A run that follows another user of huge pages finds them ready, and can be several times faster.
 * So a turn's counted runs follow only runs under the same allocator. */
static bool take_turn(struct referee *referee, struct entrant *entrant, uint64_t runs,
                      struct problem *problem)
{
    const struct contest *contest = referee->contest;

    for (uint64_t i = 0; i < contest->warmups + runs; i++, referee->runs_done++) {
        struct witness witness = {.library = entrant->allocator.library};
        const bool warming = i < contest->warmups;
        const bool unproven = i == 0 && entrant->seconds.count == 0 && *witness.library != '\0';
        char activity[64] = "warming up";
        struct run run;

        if (entrant->standing != STANDING_OK || signals_stop_request() != 0)
            continue;
        if (!warming)
            snprintf(activity, sizeof activity, "run %zu of %" PRIu64, entrant->seconds.count + 1,
                     contest->runs);
        show_progress(referee, entrant, activity);
        if (!stage_run(&referee->stage, &entrant->allocator, unproven && warming ? &witness : NULL,
                       &run, problem))
            return false;
        if (signals_stop_request() != 0)
            break;
        if (!accept_run(referee, entrant, &run))
            entrant->standing = STANDING_FAILED;
        else if (unproven && !witness_confirms(&witness, referee->program, &entrant->problem))
            entrant->standing = STANDING_NOT_PRELOADED;
        else if (!warming)
            score(entrant, &run);
    }
    return true;
}

/* Odd rounds go backwards, so that a machine which drifts favours nobody. */
static bool play_round(struct referee *referee, uint64_t round, struct problem *problem)
{
    const struct contest *contest = referee->contest;
    const uint64_t runs =
        contest->runs / contest->rounds + (round < contest->runs % contest->rounds);

    if (!referee->on_terminal)
        fprintf(stderr, "round %" PRIu64 " of %" PRIu64 "\n", round + 1, contest->rounds);
    for (size_t i = 0; i < contest->entrant_count; i++) {
        const size_t turn = round % 2 == 0 ? i : contest->entrant_count - 1 - i;

        if (!take_turn(referee, &contest->entrants[turn], runs, problem))
            return false;
    }
    return true;
}

bool contest_hold(struct contest *contest, struct problem *problem)
{
    struct referee referee = {
        .contest = contest,
        .runs_planned =
            contest->entrant_count * (contest->runs + contest->rounds * contest->warmups),
        .on_terminal = isatty(STDERR_FILENO),
    };
    bool held = true;

    if (!program_find(contest->command[0], referee.program, problem) ||
        !stage_open(&referee.stage, contest->command,
                    contest->check_output ? OUTPUT_HASHED : OUTPUT_DISCARDED, problem))
        return false;
    for (uint64_t round = 0; held && round < contest->rounds && !signals_stop_request(); round++)
        held = play_round(&referee, round, problem);
    if (referee.on_terminal)
        fprintf(stderr, "\r%*s\r", PROGRESS_LINE + (int)strlen("^C"), "");
    stage_close(&referee.stage);
    return held;
}
