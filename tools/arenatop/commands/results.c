#include "commands/results.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "print/summary.h"

static bool is_new(const char *path)
{
    return path != NULL && strcmp(path, "-") != 0 && access(path, F_OK) != 0;
}

static bool open_json(struct results *results, struct problem *problem)
{
    const char *path = results->json_path;
    const int file = strcmp(path, "-") == 0
                         ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                         : open(path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, 0666);
    struct stat own;
    struct stat tape;
    char start = '{';

    if (file < 0 || fstat(file, &own) != 0)
        return problem_set(problem, "cannot write %s: %s", path, strerror(errno));
    results->json = must_have(fdopen(file, "w"));
    if (results->tape.path != NULL && fstat(results->tape.file, &tape) == 0 &&
        own.st_dev == tape.st_dev && own.st_ino == tape.st_ino)
        return problem_set(problem, "-o and --json need a file each");

    /* `run --json ./program argument` must not cost the program. */
    FILE *old = strcmp(path, "-") != 0 && S_ISREG(own.st_mode) ? fopen(path, "re") : NULL;

    if (old != NULL && fread(&start, 1, 1, old) != 1)
        start = '{';
    if (old != NULL)
        fclose(old);
    return start == '{' ||
           problem_set(problem, "%s exists, and is not JSON; --json takes the file to write", path);
}

bool results_open(struct results *results, struct problem *problem)
{
    results->made_tape = is_new(results->tape.path);
    results->made_json = is_new(results->json_path);
    if ((results->tape.path == NULL || tape_open(&results->tape, OVERWRITE_RECORDING, problem)) &&
        (results->json_path == NULL || open_json(results, problem)))
        return true;
    results_abandon(results);
    return false;
}

static void record(struct results *results, struct reading *reading, uint64_t now_ns)
{
    if (results->tape.path == NULL || results->failure.text[0] != '\0')
        return;
    tape_encode(&results->tape, reading, now_ns);
    tape_write(&results->tape, &results->failure);
}

void results_record(struct results *results, struct watch *watch)
{
    if (watch->readings != results->recorded && watch->identity.state == PROCESS_RUNNING)
        record(results, &watch->reading, clock_ns(CLOCK_MONOTONIC));
    results->recorded = watch->readings;
}

static void finish_tape(struct results *results, const struct run_sum *sum, uint64_t end_ns,
                        struct watch *head)
{
    struct problem closing;

    if (head != NULL) {
        /* Only now, since looking names up would have taken time from the command. */
        results->tape.symbols = sum->symbols;
        head->reading.seen.peak_rss_bytes = sum->budgets[BUDGET_RSS].bytes;
        record(results, &head->reading, end_ns);
        results->tape.recorder.has_relatives = true;
        for (size_t i = 0; i < sum->others.count; i++)
            record(results, &sum->others.members[i]->reading, end_ns);
    } else {
        problem_set(&results->failure, "there is nothing to record in %s", results->tape.path);
        if (results->made_tape)
            unlink(results->tape.path);
    }
    if (!tape_close(&results->tape, &closing))
        results->failure = closing;
}

bool results_finish(struct results *results, const struct run_sum *sum, const struct child *child,
                    char *const *command, struct watch *head)
{
    bool saved = true;

    if (results->tape.path != NULL)
        finish_tape(results, sum, child->end_ns, head);
    if (results->failure.text[0] != '\0')
        saved = !complain("%s", results->failure.text);
    if (results->json == NULL)
        return saved;

    const bool emptied = strcmp(results->json_path, "-") == 0 ||
                         ftruncate(fileno(results->json), 0) == 0 || errno == EINVAL;

    summary_print_json(results->json, sum, command, child->status,
                       seconds_of(child->end_ns - child->start_ns));
    if ((ferror(results->json) | fclose(results->json)) != 0 || !emptied)
        saved = !complain("cannot write %s: %s", results->json_path, strerror(errno));
    return saved;
}

void results_abandon(struct results *results)
{
    if (results->made_tape)
        unlink(results->tape.path);
    if (results->made_json)
        unlink(results->json_path);
}
